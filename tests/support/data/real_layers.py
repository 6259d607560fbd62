"""The real address layers, with what each field holds, and copies of them under other names.

The meanings are model-labelled, from the publishers' names and the notes in real/README.md. Each
canonical field lists the columns that would be right for it. The first one of each is used to write
the layer's own addresses.
"""

import csv
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyogrio
import shapely

from ecrf.sources.column_values import as_text
from ecrf.sources.load import open_source, sources_of
from ecrf.sources.settings import DataSettings
from tests.support.outside import shared


class RealLayer(NamedTuple):
    path: str
    meanings: str
    name: str | None = None

    @property
    def columns(self):
        entries = (entry.split("=") for entry in self.meanings.split())
        return {role: columns.split(",") for role, columns in entries}


def _ranges(*columns):
    roles = ("from_number_left", "to_number_left", "from_number_right", "to_number_right")
    return " ".join(f"{role}={column}" for role, column in zip(roles, columns, strict=True))


_GALLATIN_STREET = (
    "pre_directional=DIRPRE street_name=ROADNAME post_type=ROADTYPE post_directional=DIRSUF"
)
_VERMONT = """number=HOUSE_NUMBER number_suffix=HOUSE_NUMBERSUFFIX pre_directional=PD pre_type=PT
    street_name=SN post_type=ST post_directional=SD full_street=PRIMARYNAME municipality=TOWNNAME
    full_address=PRIMARYADDRESS state=STATE postal_code=ZIP county=COUNTY country=COUNTRY esn=ESN
    alias_1=ALIAS1,ALIAS2,ALIAS3 alias_2=ALIAS2,ALIAS3,ALIAS4 alias_3=ALIAS3,ALIAS4"""

LAYERS = {
    "gallatin-structures": RealLayer(
        "gallatin-county-mt/structures.geojson",
        f"""number=ADDRESS {_GALLATIN_STREET} unit=LV_APT municipality=CITY,JURISDICTION
        county=COUNTY postal_code=ZIPCODE full_address=ADDRESS_CONCAT""",
    ),
    "gallatin-roads": RealLayer(
        "gallatin-county-mt/roads.geojson",
        f"""{_GALLATIN_STREET} {_ranges("FRADDL", "TOADDL", "FRADDR", "TOADDR")} county=COUNTY
        full_street=ROADNAME_C municipality_left=MUNICIPALI municipality_right=MUNICIPA_1
        postal_community=COMMUNITY postal_code_left=ZIP_LEFT postal_code_right=ZIP_RIGHT
        postal_code=ZIPCODE""",
    ),
    "cambridge": RealLayer(
        "cambridge-ma/TRANS_Centerlines.geojson",
        f"""full_street=Street,Label street_name=Street_Name post_type=Street_Type alias_1=Alias
        {_ranges("L_From", "L_To", "R_From", "R_To")} postal_code_left=ZIP_Left
        postal_code_right=ZIP_Right""",
    ),
    "eminence": RealLayer(
        "eminence-ky/addresses.geojson",
        """number=Add_Number pre_directional=St_PreDir street_name=St_Name post_type=St_PosTyp
        municipality=Inc_Muni,muni postal_code=Post_Code,zip full_address=address""",
    ),
    "meagher": RealLayer(
        "meagher-county-mt/tl_2021_30059_addrfeat.shp",
        f"""full_street=FULLNAME {_ranges("LFROMHN", "LTOHN", "RFROMHN", "RTOHN")}
        parity_left=PARITYL parity_right=PARITYR postal_code_left=ZIPL postal_code_right=ZIPR""",
    ),
    **{
        town: RealLayer(f"vermont-e911/e911_address_points_{town}.geojson", _VERMONT)
        for town in ("addison", "panton", "vergennes")
    },
    "alameda": RealLayer(
        "formats/us-ca-alameda_county-excerpt-mixedcase.zip",
        """number=ST_NUM pre_directional=DIRPRE street_name=FEANME post_type=FEATYP unit=UNIT
        municipality=CITY postal_code=ZIPCODE full_address=ADDRESS""",
    ),
    "utah": RealLayer(
        "formats/us-ut-excerpt.zip",
        """number=AddNum pre_directional=PrefixDir street_name=StreetName post_type=StreetType
        post_directional=SuffixDir unit_type=UnitType unit_value=UnitID unit=UnitID state=State
        postal_code=ZipCode full_address=FullAdd""",
    ),
    "carson": RealLayer(
        "formats/us-ca-carson-0.json",
        """number=SITENUMBER pre_directional=SITEPREF street_name=STREETNAME post_type=STREETTYPE
        full_street=SITESTREET unit=SITEUNIT municipality=SITECITY postal_code=SITEZIP
        full_address=ADDRESS""",
    ),
    "virginia": RealLayer(
        "formats/VA_SiteAddress.txt",
        """number=ADDRNUM street_name=STREET_NAME post_type=STREET_TYPE full_street=FULLNAME
        full_address=FULLADDR postal_community=PO_NAME,MSAG_COMMUNITY state=STATE postal_code=ZIP_5
        msag_community=MSAG_COMMUNITY municipality=MUNICIPALITY county=MUNICIPALITY esn=ESN
        stage=STATUS x=LONG y=LAT""",
    ),
    "alexandria": RealLayer(
        "formats/alexandria-va-Address_Points.csv",
        """number=STNUM number_suffix=STALPHA pre_directional=STPFX street_name=STNAME
        post_type=STTYPE postal_code=ZIP full_address=FULL_ADDS x=X y=Y""",
    ),
    "naperville": RealLayer(
        "formats/GetAddressFromCenterline.zip",
        f"""full_street=FULLNAME {_ranges("FROMLEFT", "TOLEFT", "FROMRIGHT", "TORIGHT")}
        municipality_left=MUNILEFT municipality_right=MUNIRIGHT state_left=STATELEFT
        state_right=STATERIGHT postal_code_left=ZIPLEFT postal_code_right=ZIPRIGHT""",
        name="RoadCenterline",
    ),
}


def _numbered_if_repeated(names):
    """As a shapefile does when it cuts two names to the same letters."""
    unique = []
    for name in names:
        count = 0
        while name.lower() in map(str.lower, unique):
            count += 1
            name = f"{name[:4]}_{count}"
        unique.append(name)
    return unique


def _restyled(name):
    return "gis_" + re.sub("(?<=[a-z])(?=[A-Z])|[^A-Za-z0-9]+", "_", name).lower()


STYLES = {
    "published": list,
    "shortened": lambda names: _numbered_if_repeated(name[:6] for name in names),
    "restyled": lambda names: _numbered_if_repeated(map(_restyled, names)),
    "numbered": lambda names: [f"F{position}" for position, _ in enumerate(names, start=1)],
}


class RenamedLayer:
    """A copy of a real layer in `folder`, with its fields renamed in one of the `STYLES`."""

    def __init__(self, real, style, folder):
        settings = DataSettings(paths=[shared(f"real/{real.path}")])
        with open_source(sources_of(settings)[0], settings) as source:
            layer = next(each for each in source.layers if real.name in (None, each.name))
            features = layer.read(list(layer.fields), None)
        self.real = real
        self.published = {name: as_text(features.attributes[name]) for name in layer.fields}
        if features.geometry is not None:
            has_position = ~shapely.is_missing(features.geometry)
            self.published = {n: texts.filter(has_position) for n, texts in self.published.items()}
        self.published_name = dict(zip(STYLES[style](layer.fields), layer.fields, strict=True))
        table = features.attributes.select(layer.fields).rename_columns(list(self.published_name))
        self.path = shared(f"real/{real.path}")
        if style != "published" and layer.dimension is None:
            self.path = folder / "copy.csv"
            with self.path.open("w", newline="", encoding="utf-8") as file:
                rows = zip(*table.to_pydict().values(), strict=True)
                csv.writer(file).writerows([table.column_names, *rows])
        elif style != "published":
            self.path = folder / "copy.gpkg"
            shapes = features.geometry if features.xy is None else shapely.points(*features.xy)
            pyogrio.write_arrow(
                table.append_column("shape", pa.array(shapely.to_wkb(np.asarray(shapes)))),
                self.path,
                geometry_name="shape",
                geometry_type="Unknown",
                crs=layer.crs,
                layer_options={"FID": "feature_number"},
            )

    def own_addresses(self):
        """Each distinct address that has a number, a street and a position, as one line."""
        columns = {
            role: self.published[names[0]].to_pylist() for role, names in self.real.columns.items()
        }
        rows = [
            dict(zip(columns, values, strict=True))
            for values in zip(*columns.values(), strict=True)
        ]
        return sorted({line for row in rows for line in _lines_of(row)})


def _lines_of(row):
    parts = ("pre_directional", "pre_type", "street_name", "post_type", "post_directional")
    street = (
        [row.get(part) for part in parts] if row.get("street_name") else [row.get("full_street")]
    )
    if not any(street) or row.get("street_name") == "UNK":
        return
    if "number" in row:
        if row["number"] and row["number"] != "0":
            unit = row.get("unit") and f"Unit {row['unit']}"
            yield _line([row["number"], row.get("number_suffix"), *street, unit], row, "")
        return
    for side in ("_left", "_right"):
        ends = [int(row[f"{end}_number{side}"] or 0) for end in ("from", "to")]
        if min(ends) > 0:
            # This is a number in the middle of the range, of the same parity as its start.
            number = ends[0] + (ends[1] - ends[0]) // 4 * 2
            yield _line([str(number), *street], row, side)


def _line(words, row, side):
    town = row.get("postal_community") if "x" in row else row.get(f"municipality{side}")
    zip_code = (row.get(f"postal_code{side}") or "").replace(",", "")
    places = [town, row.get(f"state{side}"), zip_code if len(zip_code) == 5 else None]
    return ", ".join(filter(None, [" ".join(filter(None, words)), *places]))
