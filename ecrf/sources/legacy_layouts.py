"""Where the fields of MSAG and ALI records lie, in each version of NENA 02-010 and in extracts."""

from typing import Literal

Kind = Literal["MSAG", "ALI"]
Layout = dict[str, tuple[int, int]]  # each field's first position, counted from 1, and width

# Fields go by version 3.1's labels. A record's length tells its kind and version.
_MSAG_1: Layout = {
    **{"PRD": (1, 2), "STN": (3, 40), "STS": (43, 4), "POD": (47, 2), "LOR": (49, 10)},
    **{"HIR": (59, 10), "MCN": (69, 32), "STA": (101, 2), "OEN": (103, 1), "ESN": (104, 5)},
}
MSAG_2: Layout = {
    **{"PRD": (1, 2), "STN": (3, 60), "STS": (63, 4), "POD": (67, 2), "LOR": (69, 10)},
    **{"HIR": (79, 10), "MCN": (89, 32), "STA": (121, 2), "OEN": (123, 1), "ESN": (124, 5)},
    "FOC": (173, 1),
}
_ALI_START: Layout = {
    "FOC": (1, 1),
    "CPN": (2, 10),
    "HNO": (12, 10),
    "HNS": (22, 4),
    "PRD": (26, 2),
}
_ALI_1: Layout = {
    **{**_ALI_START, "STN": (28, 40), "STS": (68, 4), "POD": (72, 2), "MCN": (74, 32)},
    **{"STA": (106, 2), "LOC": (108, 20), "NAM": (128, 32), "ESN": (166, 5), "ZIP": (207, 5)},
}
_ALI_2: Layout = {
    **{**_ALI_START, "STN": (28, 60), "STS": (88, 4), "POD": (92, 2), "MCN": (94, 32)},
    **{"STA": (126, 2), "LOC": (128, 60), "NAM": (188, 32), "ESN": (226, 5), "ZIP": (267, 5)},
}
BY_LENGTH: dict[int, tuple[Kind, Layout]] = {
    160: ("MSAG", _MSAG_1),
    200: ("MSAG", MSAG_2),
    240: ("ALI", _ALI_1),
    512: ("ALI", _ALI_2),
}
BY_LABEL: dict[str, Kind] = {"MSG": "MSAG", "DAT": "ALI", "RTN": "ALI"}

# In the order in which they are written. The first name of each is the one that we write.
COLUMNS = {
    "LOR": "LOW_HOUSE_NUMBER low lowrange lownumber lowaddress lowaddr lowhouse",
    "HIR": "HIGH_HOUSE_NUMBER high highrange highnumber highaddress highaddr highhouse",
    "OEN": "ODD_EVEN_INDICATOR oddeven oeb oe parity",
    "HNO": "HOUSE_NUMBER houseno housenum house number",
    "HNS": "HOUSE_NUMBER_SUFFIX housesuffix housenumsuffix",
    "PRD": "STREET_PREFIX_DIRECTIONAL prefixdirectional predir predirectional dir direction",
    "STN": "STREET_NAME street",
    "STS": "STREET_SUFFIX streettype suffix type",
    "POD": "POST_DIRECTIONAL postdir streetpostdirectional",
    "MCN": "COMMUNITY_NAME community msagcommunity msagcommunityname city",
    "STA": "STATE st",
    "ESN": "ESN emergencyservicenumber",
    "ZIP": "ZIP zipcode",
    "LOC": "LOCATION",
    "FOC": "FUNCTION_CODE functionofchange",
    "CPN": "TELEPHONE_NUMBER tn phone phonenumber telephone callingnumber ani",
    "NAM": "CUSTOMER_NAME customer name",
}
