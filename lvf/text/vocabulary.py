"""The words of US addresses, and their abbreviations from USPS Publication 28 and local use.

Most tables map every spelling of a word, in lower case and without spaces, to the whole word. So
`STREET_TYPES` maps both "ave" and "avenue" to "Avenue".
"""


def spellings(table: str) -> dict[str, str]:
    """Build a table from entries of the form `Whole_Word:abbreviation,abbreviation`.

    An underscore stands for a space. The Postal Service's abbreviation, if there is one, must come
    first, because `legacy` writes that one.
    """
    known = {}
    for entry in table.split():
        word, _, abbreviations = entry.partition(":")
        word = word.replace("_", " ")
        for spelling in (word, *filter(None, abbreviations.split(","))):
            known[spelling.lower().replace(" ", "")] = word
    return known


DIRECTIONS = spellings(
    "North:n South:s East:e West:w Northeast:ne Northwest:nw Southeast:se Southwest:sw"
)
# These are directions only where the data has one. Elsewhere they are words: No Name Road.
OLD_DIRECTIONS = {"no": "North", "nor": "North", "so": "South", "sou": "South"}
TRAVEL_DIRECTIONS = spellings("Northbound:nb Southbound:sb Eastbound:eb Westbound:wb")

STREET_TYPES = spellings("""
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
# The further spellings that Publication 28 lists as commonly used, and a few local ones. Those that
# are names or words as well, such as Bot and Cent, are left out.
_FURTHER_SPELLINGS = spellings("""
    Annex:annx Bayou:bayoo Bluff:bluf Bottom:bottm Boulevard:bvd,blvrd Bypass:bypa,bypas
    Canyon:canyn Causeway:causwa Center:centr,centre,cnter Circle:circl,crcle Creek:ck
    Crescent:crsnt,cresc Divide:dvd,div Expressway:exp,expw,exwy Extension:extnsn
    Ferry:frry Forge:forg Fort:frt Freeway:freewy,frway Garden:gardn,grden,grdn Gardens:grdns
    Gateway:gatewy,gatway,gtway Grove:grov Harbor:harb,harbr,hrbor,harbour Heights:ht,hgts,hghts
    Highway:highwy,hiwy Hollow:holws Island:islnd Islands:islnds Junction:jction,junctn,juncton
    Junctions:jctns Knoll:knol Landing:lndng Lodge:ldge,lodg Meadows:medows Mission:missn,mssn
    Mount:mnt Mountain:mntain,mntn,mountin,mtin Mountains:mntns Orchard:orchrd
    Parkway:parkwy,pkwys,pkw Plaza:plza Prairie:prr Radial:rad,radiel Ranch:rnchs Ridge:rdge
    River:rvr,rivr Shore:shoar Shores:shoars Spring:spng,sprng Springs:spngs,sprngs
    Square:sqre,squ Squares:sqrs Station:statn Stravenue:strav,straven,stravn,strvn,strvnue
    Stream:streme Summit:sumit,sumitt Terrace:terrce Track:trk,trks Trail:trls
    Trailer:trlrs Tunnel:tunel,tunls,tunnl Turnpike:tnpk,tnpke Valley:vally,vlly
    Viaduct:vdct,viadct Village:vill,villag,villg,villiage Vista:vst,vsta Calle:cll Quay
""")
# A street's name may well end with one of these, as Town Centre does.
RARE_TYPES = frozenset(_FURTHER_SPELLINGS.keys() - STREET_TYPES.keys())
STREET_TYPES |= _FURTHER_SPELLINGS

# Old systems give a type two letters. These are types only in the type's own field, since elsewhere
# they are words or initials: La Salle Street.
TWO_LETTER_TYPES = {
    spelling: word
    for spelling, word in spellings("""
        Lane:la Parkway:py Walk:wk Mews:mw Quay:qy Plaza:pz Passage:pg Way:wa Terrace:te Trail:tl
        Alley:ay Expressway:ex Freeway:fy Turnpike:tp Run:rn
    """).items()
    if len(spelling) == 2
}
# Each of these stands for different types in different places.
AMBIGUOUS_TYPES: dict[str, tuple[str, ...]] = {
    "cr": ("Circle", "Creek", "Crescent"),
    "tr": ("Trail", "Terrace"),
    "pk": ("Park", "Pike", "Parkway"),
}
# These seldom occur inside a name, so a street usually ends where one of them stands.
COMMON_TYPES = frozenset(
    {"Alley", "Avenue", "Boulevard", "Circle", "Court", "Drive", "Expressway", "Freeway", "Highway"}
    | {"Lane", "Loop", "Parkway", "Pike", "Place", "Road", "Street", "Terrace", "Trail"}
    | {"Turnpike", "Way"}
)
# Types that come before the name: "County Road 12", "Avenue B", "Camino Real".
LEADING_TYPES = frozenset(
    {"Avenida", "Avenue", "Boulevard", "Calle", "Camino", "Highway", "Interstate", "Paseo"}
    | {"Road", "Route", "Rue", "Via"}
    | {word for word in STREET_TYPES.values() if " " in word}
)
# What may stand between a leading type and the name: "Avenue of the Sun". Longer ones come first.
SEPARATORS = ("de las", "de la", "in the", "of the", "on the", "to the", "del", "des", "de", "of")
PRE_MODIFIERS = spellings("Old Alternate:alt Business:bus")
POST_MODIFIERS = spellings("Extension:ext,extn Extended:exd Business:bus Bypass:byp Alternate:alt")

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
TOWN_TITLES = spellings("City Town:twn Village:vlg,vil Borough:boro")
# Other abbreviations within the name of a street or a town.
NAME_WORDS = {
    spelling: word.lower()
    for spelling, word in spellings("""
        Township:twp,twsp Borough:boro County:cnty,cty Junior:jr,jnr Senior:snr Captain:capt
        General:gen Colonel:col Sergeant:sgt Lieutenant:lt Admiral:adm Reverend:rev Governor:gov
        President:pres Professor:prof Monsignor:msgr University:univ National:natl
        International:intl Memorial:meml,mem Hospital:hosp School:sch,schl Cemetery:cem,cmtry
        Industrial:indl Airport:arpt Church:chrch Country:cntry Little:ltl Lower:lwr,lowr
        Upper:upr,uppr Middle:mdl Railroad:rlrd Reservoir:rsvr Service:svc Government:govt
    """).items()
}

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
_FIRST_CARDINALS = """
    one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen
    seventeen eighteen nineteen
"""
CARDINALS = {word: number for number, word in enumerate(_FIRST_CARDINALS.split(), start=1)} | TENS

# The units of Publication 28 that have a number, and a few more.
UNIT_TYPES = spellings("""
    Apartment:apt,apts,appt,aprt,apmt,apartments,apto Unit:unt,units,condo
    Suite:ste,suit,suites,stes,sute
    Lot Space:spc,sp Trailer:trlr Office:ofc Hangar:hngr,hanger Slip Pier Department:dept Stop
    Room:rm Cabin
""")
# The units that need no number.
UNNUMBERED_UNITS = spellings("""
    Basement:bsmt,bsmnt,bsm Front:frnt,frt Rear Side Lobby:lbby Lower:lowr,lwr Upper:uppr,upr
    Penthouse:ph Office:ofc Trailer:trlr Upstairs Downstairs Garage Back Left Right Mezzanine:mezz
    Garden:gdn,grdn Storefront
""")
# For each element, the labels that may stand beside its value: "Bldg 2", "Mile Marker 214".
SUBADDRESS_WORDS = {
    "BLD": spellings("Building:bldg,bld,blg,bldng"),
    "FLR": spellings("Floor:fl,flr,floors,piso Level:lvl"),
    "ROOM": spellings("Room:rm"),
    "SEAT": spellings("Seat"),
    "WING": spellings("Wing"),
    "SECTION": spellings("Section:sec"),
    "ROW": spellings("Row"),
    "MP": spellings("Milepost:mp Mile:mi Marker:mm Post"),
}

COUNTY_WORDS = frozenset({"county", "co", "cnty", "parish", "borough"})
COUNTRIES = spellings("US:usa,unitedstates,unitedstatesofamerica CA:can,canada MX:mex,mexico")

# Each has its postal code first, and then the abbreviations that were used before those.
STATES = spellings("""
    Alabama:al,ala Alaska:ak,alas American_Samoa:as Arizona:az,ariz Arkansas:ar,ark
    California:ca,calif,cal,cali Colorado:co,colo Connecticut:ct,conn Delaware:de,del
    District_of_Columbia:dc Florida:fl,fla,flor Georgia:ga Guam:gu Hawaii:hi Idaho:id,ida
    Illinois:il,ill,ills Indiana:in,ind Iowa:ia Kansas:ks,kan,kans Kentucky:ky,ken Louisiana:la
    Maine:me Maryland:md Massachusetts:ma,mass Michigan:mi,mich Minnesota:mn,minn
    Mississippi:ms,miss Missouri:mo Montana:mt,mont Nebraska:ne,neb,nebr Nevada:nv,nev
    New_Hampshire:nh New_Jersey:nj New_Mexico:nm,nmex,newmex New_York:ny
    North_Carolina:nc,ncar,ncarolina,nocarolina North_Dakota:nd,ndak,ndakota,nodakota
    Northern_Mariana_Islands:mp Ohio:oh Oklahoma:ok,okla Oregon:or,ore,oreg
    Pennsylvania:pa,penn,penna Puerto_Rico:pr Rhode_Island:ri
    South_Carolina:sc,scar,scarolina,socarolina South_Dakota:sd,sdak,sdakota,sodakota
    Tennessee:tn,tenn Texas:tx,tex Utah:ut Vermont:vt Virgin_Islands:vi,usvi Virginia:va,virg
    Washington:wa,wash West_Virginia:wv,wva,wvirginia,westva Wisconsin:wi,wis,wisc Wyoming:wy,wyo
""")
STATE_CODES = {name: code.upper() for code, name in STATES.items() if len(code) == 2}
