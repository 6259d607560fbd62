"""Made-up MSAG and ALI records, and the ways in which extracts lay them out as tables.

A layout is a list of HEADING=FIELD. The fields in capitals are those of a record. The others are
what else an extract has, and must not be read. The layouts are modelled on the fields that 9-1-1
database providers and states describe, and are not copies of real extracts.
"""

import random

NAMES = """MAIN ELM OAK MAPLE CEDAR WALNUT LINCOLN WASHINGTON JEFFERSON MILL CHURCH SPRING RIVER
    SCHOOL 1ST 2ND 3RD 14TH PRAIRIE SUNSET HICKORY FRANKLIN DEPOT WILLOW ORCHARD""".split()  # noqa: SIM905
NAMES += ["OLD MILL", "SAINT JOHNS", "DEER RUN", "MARTIN LUTHER KING", "PEÑA"]
UNTYPED_NAMES = ["BROADWAY", "COUNTY ROAD 12", "US HWY 30", "AVENUE B"]
TYPES = ["ST", "ST", "ST", "AVE", "AVE", "RD", "RD", "DR", "LN", "CT", "BLVD", "CIR"]
COMMUNITIES = {"MILTON": "101", "FAIRVIEW": "102", "OAK PARK": "215", "ALDER CO": "330"}
SURNAMES = "SMITH JONES LANE GARCIA PARK NGUYEN MILLER OLSEN WEST BROWN DAVIS CLARK".split()  # noqa: SIM905
GIVEN_NAMES = "PAT LEE ANN JOE VIRGINIA MARY AL KIM SAM RUTH".split()  # noqa: SIM905

MSAG_LAYOUTS = {
    "extra type": "LOW_HOUSE_NUMBER=LOR,HIGH_HOUSE_NUMBER=HIR,ODD_EVEN_INDICATOR=OEN,"
    "STREET_NAME=whole,COMMUNITY_NAME=MCN,ESN=ESN,TYPE=source",
    "web export": "Dir=PRD,Street=rest,Low=LOR,High=HIR,Community=MCN,ST=STA,O/E=OEN,ESN=ESN,"
    "Exchange=exchange,Entity=entity,MSAG=entity,Last Modified=date",
    "standard order": "Prefix Directional=PRD,Street Name=STN,Street Suffix=STS,"
    "Post Directional=POD,Low Range=LOR,High Range=HIR,Community Name=MCN,State=STA,Odd/Even=OEN,"
    "ESN=ESN,PSAP ID=psap,County ID=fips,Exchange=exchange",
    "mainframe": "FOC=FOC,PRE_DIR=PRD,STR_NM=STN,STR_SFX=STS,POST_DIR=POD,LO_HSE_NBR=padded_low,"
    "HI_HSE_NBR=padded_high,OEB=OEN,MSAG_COMM=MCN,STATE_CD=STA,ESN_NBR=padded_esn,TAR=fips",
    "state": "OBJECTID=id,County=county,LowRange=LOR,HighRange=HIR,Parity=parity_word,PreDir=PRD,"
    "StreetName=STN,Type=STS,Suffix=POD,FullName=whole,City=exchange,MSAGComm=MCN,Zip=zip,ESN=ESN",
    "empty twins": "STREET_NAME=blank,STREET_SUFFIX=blank,COMMUNITY_NAME=blank,From=LOR,To=HIR,"
    "Side=OEN,Dir=PRD,Name=STN,Sfx=STS,Dir=POD,Town=MCN,ESZ=ESN",
    "repeated type": "Low #=LOR,High #=HIR,E/O=OEN,Street=whole,Street Type=STS,Comm=MCN,ESN=ESN",
    "one range": "Street=whole,Range=range,Odd Even=OEN,Community=MCN,ESN=ESN,Comments=blank",
}
ALI_LAYOUTS = {
    "standard order": "Function Code=FOC,NPA=npa,Calling Number=local,House Number=HNO,"
    "House Number Suffix=HNS,Prefix Directional=PRD,Street Name=STN,Street Suffix=STS,"
    "Post Directional=POD,Community Name=MCN,State=STA,Location=unit,Customer Name=NAM,"
    "Class of Service=class,Type of Service=class,Exchange=exchange,ESN=ESN,Main Number=main",
    "web export": "TN=dashed,Customer=NAM,House #=HNO,Sfx=HNS,Dir=PRD,Street=rest,Community=MCN,"
    "ST=STA,ESN=ESN,Class=class,Type=class,Company ID=entity,Zip=zip,Last Update=date",
    "mainframe": "MAIN_TN=main,TN=CPN,HSE_NBR=padded_number,HSE_SFX=HNS,PRE_DIR=PRD,STR_NM=STN,"
    "STR_SFX=STS,POST_DIR=POD,MSAG_COMM=MCN,STATE_CD=STA,ESN_NBR=padded_esn,CUST_NM=spoken_name",
    "one line": "ID=id,Name=spoken_name,Phone=dashed,Service Address=address,City=MCN,State=STA,"
    "Zip=zip,ESN=ESN",
}


def _streets(rng, count):
    for _ in range(count):
        is_typed = rng.random() < 0.9
        community = rng.choice(list(COMMUNITIES))
        yield {
            "PRD": rng.choice(["", "", "", "N", "S", "E", "W"]),
            "STN": rng.choice(NAMES if is_typed else UNTYPED_NAMES),
            "STS": rng.choice(TYPES) if is_typed else "",
            "POD": rng.choice([""] * 8 + ["NW", "SE"]),
            "MCN": community,
            "ESN": COMMUNITIES[community],
            "STA": "NE",
            "FOC": "I",
        }


def msag_records(count, seed=0):
    rng = random.Random(seed)
    records = []
    for street in _streets(rng, count):
        low = rng.choice([1, 100, 200, 500, 1200, 4000, 21000])
        high = low // 100 * 100 + rng.choice([99, 199, 999])
        records.append(street | {"LOR": str(low), "HIR": str(high), "OEN": rng.choice("BBBOE")})
    return records


def ali_records(count, seed=0):
    rng = random.Random(seed)
    numbers = rng.sample(range(5_550_000, 5_559_999), count)
    return [
        street
        | {
            "HNO": str(rng.randrange(1, 4000)),
            "HNS": rng.choice([""] * 20 + ["A", "1/2"]),
            "CPN": f"{rng.choice((308, 402))}{number}",
            "NAM": f"{rng.choice(SURNAMES)}, {rng.choice(GIVEN_NAMES)} {rng.choice('ABCDEFG')}",
        }
        for street, number in zip(_streets(rng, count), numbers, strict=True)
    ]


def join(record, *labels):
    return " ".join(record[label] for label in labels if record.get(label))


def _other_fields(record, row):
    telephone = record.get("CPN", "")
    low, high = record.get("LOR", ""), record.get("HIR", "")
    number = join(record, "HNO", "HNS").replace(" A", "A")
    return {
        "whole": join(record, "PRD", "STN", "STS", "POD"),
        "rest": join(record, "STN", "STS", "POD"),
        "address": f"{number} {join(record, 'PRD', 'STN', 'STS', 'POD')}",
        "range": f"{low}-{high}",
        "padded_low": low.zfill(10),
        "padded_high": high.zfill(10),
        "padded_number": record.get("HNO", "").zfill(10),
        "padded_esn": record["ESN"].zfill(5),
        "parity_word": {"O": "Odd", "E": "Even"}.get(record.get("OEN"), "Both"),
        "npa": telephone[:3],
        "local": telephone[3:],
        "dashed": f"({telephone[:3]}) {telephone[3:6]}-{telephone[6:]}",
        "spoken_name": " ".join(reversed(record.get("NAM", "").split(", "))),
        "main": f"308555010{row % 2}",
        "id": str(row + 1),
        "blank": "",
        "source": "Legacy MSAG",
        "exchange": ("MLTN", "FRVW", "ALDR")[row % 3],
        "entity": "ALDR1",
        "county": "ALDER COUNTY",
        "psap": "7201",
        "fips": "047",
        "zip": f"6880{row % 4}",
        "date": f"{row % 12 + 1}/15/2025",
        "class": str(row % 3 + 1),
        "unit": "" if row % 5 else f"APT {row % 7 + 1}",
    }


def extract(layout, records):
    """Return the header, and then a row for each record."""
    headings, fields = zip(*(column.split("=") for column in layout.split(",")), strict=True)
    rows = (record | _other_fields(record, row) for row, record in enumerate(records))
    return [list(headings), *([row[field] for field in fields] for row in rows)]
