"""The words of US addresses, and their abbreviations from USPS Publication 28 and local use.

Most tables map every spelling of a word, in lower case and without spaces, to the whole word. So
`STREET_TYPES` maps both "ave" and "avenue" to "Avenue".
"""


def _spellings(table: str) -> dict[str, str]:
    """Build a table from entries of the form `Whole_Word:abbreviation,abbreviation`.

    An underscore stands for a space. The Postal Service's abbreviation, if there is one, must come
    first, because `legacy` writes that one.
    """
    spellings = {}
    for entry in table.split():
        word, _, abbreviations = entry.partition(":")
        word = word.replace("_", " ")
        for spelling in (word, *filter(None, abbreviations.split(","))):
            spellings[spelling.lower().replace(" ", "")] = word
    return spellings


DIRECTIONS = _spellings(
    "North:n South:s East:e West:w Northeast:ne Northwest:nw Southeast:se Southwest:sw"
)

STREET_TYPES = _spellings("""
    Access:accs Acres:acrs Alley:aly,ally,allee,al Annex:anx,anex Arcade:arc Avenida:avda
    Avenue:ave,av,aven,avenu,avn,avnue Bay Bayou:byu Beach:bch Bend:bnd Bluff:blf Bluffs:blfs
    Bottom:btm Boulevard:blvd,bl,blv,boul,boulv,bv Branch:br,brnch Bridge:brg,brdge Brook:brk
    Brooks:brks Burg:bg Burgs:bgs Bypass:byp,byps Calle Camino:cam Camp:cp,cmp Canyon:cyn,cnyn
    Cape:cpe Causeway:cswy Center:ctr,cntr,cen Centers:ctrs Chase Circle:cir,circ,crcl,ci
    Circles:cirs Cliff:clf Cliffs:clfs Close Club:clb Common:cmn Commons:cmns Connector:conn
    Corner:cor Corners:cors Course:crse Court:ct,crt Courts:cts Cove:cv Coves:cvs Creek:crk
    Crescent:cres,crsent Crest:crst Crossing:xing,crssng Crossroad:xrd Crossroads:xrds Curve:curv
    Cutoff:ctof Dale:dl Dam:dm Divide:dv Drive:dr,drv,driv Drives:drs Driveway:drwy Estate:est
    Estates:ests Expressway:expy,expwy,expr Extension:ext,extn Extensions:exts Fall Falls:fls
    Ferry:fry Field:fld Fields:flds Flat:flt Flats:flts Ford:frd Fords:frds Forest:frst Forge:frg
    Forges:frgs Fork:frk Forks:frks Fort:ft Freeway:fwy,frwy Garden:gdn Gardens:gdns
    Gateway:gtwy Glen:gln Glens:glns Green:grn Greens:grns Grove:grv Groves:grvs Harbor:hbr
    Harbors:hbrs Haven:hvn Heights:hts Highway:hwy,hiway,hway,hw,hy Hill:hl Hills:hls
    Hollow:holw,hllw Inlet:inlt Interstate Island:is Islands:iss Isle Junction:jct,jctn
    Junctions:jcts Key:ky Keys:kys Knoll:knl Knolls:knls Lake:lk Lakes:lks Land Landing:lndg
    Lane:ln Light:lgt Lights:lgts Loaf:lf Lock:lck Locks:lcks Lodge:ldg Loop:lp Mall Manor:mnr
    Manors:mnrs Meadow:mdw Meadows:mdws Mews Mill:ml Mills:mls Mission:msn Motorway:mtwy Mount:mt
    Mountain:mtn Mountains:mtns Neck:nck Orchard:orch Oval:ovl Overlook:ovlk Overpass:opas
    Park:prk,pk Parkway:pkwy,pky,pkway,pw Paseo Pass Passage:psge Path Pike Pine:pne Pines:pnes
    Place:pl Plain:pln Plains:plns Plaza:plz Point:pt Points:pts Port:prt Ports:prts Prairie:pr
    Radial:radl Ramp Ranch:rnch Rapid:rpd Rapids:rpds Rest:rst Ridge:rdg Ridges:rdgs River:riv
    Road:rd Roads:rds Route:rte,rt Row Rue Run Shoal:shl Shoals:shls Shore:shr Shores:shrs
    Skyway:skwy Spring:spg Springs:spgs Spur Square:sq,sqr Squares:sqs Station:sta,stn
    Stravenue:stra Stream:strm Street:st,str,strt Streets:sts Summit:smt Terrace:ter,terr
    Throughway:trwy Trace:trce Track:trak Trafficway:trfy Trail:trl,tr Trailer:trlr Tunnel:tunl
    Turnpike:tpke,trpk,tpk,turnpk Underpass:upas Union:un Unions:uns Valley:vly Valleys:vlys Via
    Viaduct View:vw Views:vws Village:vlg Villages:vlgs Ville:vl Vista:vis Walk Wall Way:wy Ways
    Well:wl Wells:wls Wharf:whf
    County_Road:cr,cord,countyrd,ctyrd County_Highway:cohwy,countyhwy,cth County_Route:corte
    State_Highway:sh,sthwy,statehwy State_Route:sr,strte,staterte State_Road:strd,staterd
    United_States_Highway:us,ushwy,ushighway Farm_to_Market:fm Forest_Road:fr
    Private_Road:pvtrd Township_Road:twprd Rural_Route:rr
""")

# Types that come before the name: "County Road 12", "Avenue B", "Camino Real".
LEADING_TYPES = frozenset(
    {"Avenida", "Avenue", "Boulevard", "Calle", "Camino", "Highway", "Interstate", "Paseo"}
    | {"Road", "Route", "Rue", "Via"}
    | {word for word in STREET_TYPES.values() if " " in word}
)
# What may stand between a leading type and the name: "Avenue of the Sun". Longer ones come first.
SEPARATORS = ("de las", "de la", "in the", "of the", "on the", "to the", "del", "des", "de", "of")
PRE_MODIFIERS = _spellings("Old Alternate:alt Business:bus")
POST_MODIFIERS = _spellings("Extension:ext,extn Extended:exd Business:bus Bypass:byp Alternate:alt")

# After one of these, St means State: St Hwy 9.
NUMBERED_ROAD_TYPES = frozenset({"Highway", "Road", "Route"})
# Beside one of these, N is a letter and not a direction: Avenue N, E Street.
LETTERED_ROAD_TYPES = LEADING_TYPES | {"Street"}

# What an abbreviation means before a person's name: St Johns Road, Old Dr King Boulevard.
TITLES = {"st": "saint", "ste": "sainte", "dr": "doctor"}
# Abbreviations that are not words themselves. They are spelled out even where they are a street's
# whole name: Lk Avenue is Lake Avenue.
_SHORT_NAMES = """
    aly ave bg byu cir cp cres ct cv dl dm dv ft hl holw lf lk ln ml mt pl pr pt riv sq ter tunl vl
    vw wl wy
"""
SHORT_NAMES = frozenset(_SHORT_NAMES.split())
# The title in "Village of Ash".
TOWN_TITLES = _spellings("City Town:twn Village:vlg,vil Borough:boro")
# Other abbreviations within the name of a street or a town.
NAME_WORDS = {"twp": "township", "twsp": "township", "boro": "borough", "cnty": "county"}

_FIRST_ORDINALS = """
    first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth
    fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth
"""
ORDINALS = {word: number for number, word in enumerate(_FIRST_ORDINALS.split(), start=1)}
TENS = {
    word: number * 10
    for number, word in enumerate(
        ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"), start=2
    )
}
ORDINALS |= {word[:-1] + "ieth": number for word, number in TENS.items()}

UNIT_TYPES = _spellings(
    "Apartment:apt Unit Suite:ste Lot Space:spc Trailer:trlr Office:ofc Hangar:hngr Slip Pier"
)
# For each element, the labels that may stand beside its value: "Bldg 2", "Mile Marker 214".
SUBADDRESS_WORDS = {
    "BLD": _spellings("Building:bldg,bld"),
    "FLR": _spellings("Floor:fl,flr"),
    "ROOM": _spellings("Room:rm"),
    "SEAT": _spellings("Seat"),
    "WING": _spellings("Wing"),
    "SECTION": _spellings("Section:sec"),
    "ROW": _spellings("Row"),
    "MP": _spellings("Milepost:mp Mile:mi Marker:mm Post"),
}

COUNTY_WORDS = frozenset({"county", "co", "cnty", "parish", "borough"})
COUNTRIES = _spellings("US:usa,unitedstates,unitedstatesofamerica CA:can,canada MX:mex,mexico")

STATES = _spellings("""
    Alabama:al Alaska:ak American_Samoa:as Arizona:az Arkansas:ar California:ca Colorado:co
    Connecticut:ct Delaware:de District_of_Columbia:dc Florida:fl Georgia:ga Guam:gu Hawaii:hi
    Idaho:id Illinois:il Indiana:in Iowa:ia Kansas:ks Kentucky:ky Louisiana:la Maine:me
    Maryland:md Massachusetts:ma Michigan:mi Minnesota:mn Mississippi:ms Missouri:mo Montana:mt
    Nebraska:ne Nevada:nv New_Hampshire:nh New_Jersey:nj New_Mexico:nm New_York:ny
    North_Carolina:nc North_Dakota:nd Northern_Mariana_Islands:mp Ohio:oh Oklahoma:ok Oregon:or
    Pennsylvania:pa Puerto_Rico:pr Rhode_Island:ri South_Carolina:sc South_Dakota:sd Tennessee:tn
    Texas:tx Utah:ut Vermont:vt Virgin_Islands:vi Virginia:va Washington:wa West_Virginia:wv
    Wisconsin:wi Wyoming:wy
""")
STATE_CODES = {name: code.upper() for code, name in STATES.items() if len(code) == 2}
