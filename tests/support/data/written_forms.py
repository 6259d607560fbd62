"""The ways in which people write an address on one line, applied to real addresses.

The forms are model-written, from USPS Publication 28 and common usage, without sight of the
parser. A form that the parser cannot read stays here, and counts against it.

Each form takes a `Writer`, and returns a line, or None if it does not suit the writer's address.
"""

import random
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tests.support.data import written_words as words


@dataclass(frozen=True)
class Style:
    """One person's habits. A spelling is "full", "standard", "other" or "published"."""

    type: str = "standard"
    direction: str = "standard"
    name_words: str = "published"
    period: str = ""
    layout: str = "{street}, {town}, {state} {zip}"
    state: str = "code"
    zip: str = "{zip}"
    comma: str = ", "
    case: str = "as typed"


CASES = {"as typed": str, "upper": str.upper, "lower": str.lower}
USUAL_LAYOUTS = (
    "{street}, {town}, {state} {zip}",
    "{street}, {town}, {state} {zip}",
    "{street} {town}, {state} {zip}",
    "{street} {town} {state} {zip}",
    "{street}, {town} {state} {zip}",
    "{street}, {town}, {state}",
)


def usual_style(rng):
    return Style(
        type=rng.choice(("standard", "standard", "full")),
        direction=rng.choice(("standard", "standard", "full")),
        period=rng.choice(("", "", ".")),
        layout=rng.choice(USUAL_LAYOUTS),
        zip=rng.choice(("{zip}",) * 5 + ("{zip}-{plus4}",)),
        comma=rng.choice((", ", " ")),
        case=rng.choice(("as typed", "as typed", "upper", "lower")),
    )


def capitalized(text):
    return " ".join(word.capitalize() for word in text.split())


@dataclass
class Writer:
    """Writes the parts of one address in one style."""

    address: dict[str, str]
    state: words.State
    rng: random.Random
    # False where the data lists several units or suffixes at this number.
    may_invent_unit: bool
    style: Style = field(default_factory=Style)

    def styled(self, **habits):
        return replace(self, style=replace(self.style, **habits))

    def changed(self, **elements):
        return replace(self, address=self.address | elements)

    def pick(self, choices):
        return self.rng.choice(choices.split("|") if isinstance(choices, str) else choices)

    def _spelt(self, text, table, spelling):
        known = table.get(text.upper())
        if known is None or spelling == "published":
            return text
        if spelling == "full":
            return known.full
        word = self.pick(known.others) if spelling == "other" and known.others else known.standard
        return word if word == known.full else word + self.style.period

    @property
    def number(self):
        suffix = self.address.get("HNS", "")
        return self.address["HNO"] + (suffix if suffix.isalpha() else f" {suffix}".rstrip())

    @property
    def street(self):
        address, style = self.address, self.style
        name = address.get("typed name") or capitalized(address["RD"])
        parts = (
            self._spelt(address.get("PRD", ""), words.DIRECTIONS, style.direction),
            *(self._spelt(word, words.NAME_WORDS, style.name_words) for word in name.split()),
            self._spelt(address.get("STS", ""), words.TYPES | words.ALEXANDRIA_TYPES, style.type),
            self._spelt(address.get("POD", ""), words.DIRECTIONS, style.direction),
        )
        return " ".join(filter(None, parts))

    def line(self, template="{house}{own_unit}", **parts):
        """Put the place after `template`. A bar in the template is a comma that may be left out."""
        own_unit = f" Unit {self.address['UNIT']}" if "UNIT" in self.address else ""
        number, street = self.number, self.street
        template, _, ending = template.replace("|", self.style.comma).partition("{place}")
        parts |= {"number": number, "street": street, "own_unit": own_unit}
        parts["house"] = f"{number} {street}"
        text = self._with_place(template.format(**parts)) + ending.format(**parts)
        return CASES[self.style.case](text)

    def _with_place(self, street):
        zip_code, town = self.address.get("PC", ""), self.address.get("A3", "Unincorporated")
        layout = self.style.layout
        if town == "Unincorporated":
            # Only the ZIP code ties a post office's name to data that names no town.
            town = words.POST_OFFICES[zip_code]
            layout += " {zip}" if "{town}" in layout and "{zip}" not in layout else ""
        plus4 = f"{self.rng.randrange(1, 10_000):04}"
        return layout.format(
            street=street,
            town=capitalized(town),
            state=getattr(self.state, self.style.state),
            zip=self.style.zip.format(zip=zip_code, plus4=plus4) if zip_code else "",
            country=self.pick(words.COUNTRIES),
        ).rstrip(", ")


# Plain lines.


def habit(**habits):
    return lambda writer: writer.styled(**habits).line()


def renamed(pattern, write):
    """Make a form for the streets whose names match. `write` gives the name as it is typed."""

    def form(writer):
        found = re.fullmatch(pattern, writer.address["RD"].upper())
        if not found:
            return None
        usual = replace(writer, style=usual_style(writer.rng))
        return usual.changed(**{"typed name": write(writer, found)}).line()

    return form


def abbreviated_name(spelling):
    def form(writer):
        if not words.NAME_WORDS.keys() & writer.address["RD"].upper().split():
            return None
        # Nobody shortens a name of one word, as in Hill Street.
        if " " not in writer.address["RD"]:
            return None
        return writer.styled(name_words=spelling, period=writer.pick(("", "."))).line()

    return form


def suffix_after(separator):
    def form(writer):
        if "HNS" not in writer.address:
            return None
        number = writer.address["HNO"] + separator + writer.address["HNS"]
        return writer.changed(HNO=number, HNS="").line()

    return form


def half_sign(writer):
    if writer.address.get("HNS") != "1/2":
        return None
    return writer.changed(HNO=writer.address["HNO"] + writer.pick("½| ½"), HNS="").line()


def mixed_habits(writer):
    style = replace(
        usual_style(writer.rng),
        type=writer.pick("standard|full|other"),
        state=writer.pick("code|name|traditional"),
    )
    layout = style.layout + writer.pick(("", "", " {country}", ", {country}"))
    return replace(writer, style=replace(style, layout=layout)).line()


ORDINAL_IN_DIGITS = r"(\d+)(ST|ND|RD|TH)"
ORDINALS_BY_WORD = {word.upper(): digits.lower() for digits, word in words.ORDINALS.items()}
NO_COMMAS = "{street} {town} {state} {zip}"

PLAIN = {
    "postal standard": habit(layout=NO_COMMAS, case="upper"),
    "as published": habit(type="published", direction="published"),
    "abbreviated": habit(),
    "spelled out": habit(type="full", direction="full"),
    "periods": habit(period="."),
    "other abbreviations": habit(type="other", direction="other"),
    "lower case, no commas": habit(layout=NO_COMMAS, case="lower"),
    "spelled out, no commas": habit(layout=NO_COMMAS, type="full", direction="full"),
    "comma only after the town": habit(layout="{street} {town}, {state} {zip}"),
    "comma before the ZIP": habit(layout="{street}, {town}, {state}, {zip}"),
    "no space after commas": habit(layout="{street},{town},{state} {zip}"),
    "stray spaces": habit(layout=" {street} ,  {town} ,  {state}  {zip}"),
    "empty second line": habit(layout="{street}, , {town}, {state} {zip}"),
    "line break": habit(layout="{street}\n{town}, {state} {zip}"),
    "tabs": habit(layout="{street}\t{town}\t{state}\t{zip}"),
    "dashes or semicolons": lambda writer: writer.styled(
        layout=writer.pick("{street} - {town}, {state} {zip}|{street}; {town}; {state} {zip}")
    ).line(),
    "final period": lambda writer: writer.line() + ".",
    "comma after the number": lambda writer: writer.line("{number}, {street}{own_unit}"),
    "state's name": habit(state="name"),
    "state's name, no commas": habit(state="name", layout=NO_COMMAS),
    "traditional state": habit(state="traditional", period="."),
    "traditional state, no ZIP": habit(state="traditional", layout="{street}, {town}, {state}"),
    "no ZIP": habit(layout="{street}, {town}, {state}"),
    "no ZIP, no commas": habit(layout="{street} {town} {state}"),
    "no state": habit(layout="{street}, {town} {zip}"),
    "town alone": habit(layout="{street}, {town}"),
    "ZIP alone": habit(layout="{street} {zip}"),
    "street alone": habit(layout="{street}"),
    "ZIP+4": habit(zip="{zip}-{plus4}"),
    "ZIP+4 without a hyphen": lambda writer: writer.styled(
        zip=writer.pick("{zip}{plus4}|{zip} {plus4}")
    ).line(),
    "country": habit(layout="{street}, {town}, {state} {zip}, {country}"),
    "country, no commas": habit(layout=NO_COMMAS + " {country}"),
    "mixed habits": mixed_habits,
    "suffix after a space": suffix_after(" "),
    "suffix after a hyphen": suffix_after("-"),
    "half sign": half_sign,
    "name's words abbreviated": abbreviated_name("standard"),
    "name's words spelled out": abbreviated_name("full"),
    "no apostrophe": renamed(r".*'.*", lambda _, name: capitalized(name[0].replace("'", ""))),
    "curly apostrophe": renamed(
        r".*'.*", lambda _, name: capitalized(name[0].replace("'", "\u2019"))
    ),
    "ampersand": renamed(r"(.*) AND (.*)", lambda _, name: capitalized(f"{name[1]} & {name[2]}")),
    "ordinal in words": renamed(ORDINAL_IN_DIGITS, lambda _, name: words.ORDINALS[name[0]]),
    "ordinal in digits": renamed(
        "|".join(ORDINALS_BY_WORD), lambda _, name: ORDINALS_BY_WORD[name[0]]
    ),
    "ordinal without its ending": renamed(ORDINAL_IN_DIGITS, lambda _, name: name[1]),
    "ordinal with a leading zero": renamed(r"\d(ST|ND|RD|TH)", lambda _, name: "0" + name[0]),
    "numbered road": renamed(
        r"VT ROUTE (\w+)", lambda writer, name: writer.pick(words.STATE_ROUTES).format(name[1])
    ),
}


# Lines with units. The designators are those of Appendix C2 of Publication 28.

UNIT_WORDS = "Apt|Apt|Apt.|Apartment|Unit|Unit|Suite|Ste|Ste."
UNIT_VALUES = "1|2|4|7|12|23|101|204|310|1200|A|B|C|D|E|N|2B|3F|14C|B2|A-1|4-D|C104"
FLOORS = "Floor 2|Fl 3|Fl. 4|Flr 12|FL 1"
ORDINAL_FLOORS = "2nd Floor|3rd Fl|1st Flr|14th floor|4th Fl.|Second Floor|First Floor|Ground Floor"
BUILDINGS = "Bldg 2|Bldg. C|Building 400|Building A|Bldg B|Bldg #7"
WITHOUT_NUMBER = """Rear|Bsmt|Basement|Front|Frnt|Upper|Uppr|Lower|Lowr|Lobby|Lbby|Side|PH\
|Penthouse|Ofc|Office"""
DESCRIBED = "Upstairs|Downstairs|Lower Level|Rear Unit|Basement Apt|Garage|Rear Apt|Upper Unit"


def with_unit(template, word=UNIT_WORDS, value=UNIT_VALUES, keeps_own=True):
    """Make a form. Unless it `keeps_own` unit, it suits only an address that has none."""

    def form(writer):
        own = writer.address.get("UNIT")
        if not (keeps_own if own else writer.may_invent_unit):
            return None
        chosen_word, chosen_value = writer.pick(word), own or writer.pick(value)
        return replace(writer, style=usual_style(writer.rng)).line(
            template,
            word=chosen_word,
            value=chosen_value,
            unit=f"{chosen_word} {chosen_value}",
            floor=writer.pick(FLOORS),
            nth_floor=writer.pick(ORDINAL_FLOORS),
            building=writer.pick(BUILDINGS),
        )

    return form


def invented(template, word=UNIT_WORDS, value=UNIT_VALUES):
    return with_unit(template, word, value, keeps_own=False)


UNITS = {
    "unit": with_unit("{house}|{unit}"),
    "number sign": with_unit("{house}|#{value}"),
    "number sign and space": with_unit("{house}|# {value}"),
    "word and number sign": with_unit("{house}|{word} #{value}"),
    "No.": with_unit("{house}|{unit}", "No.|No|Apt No.|Unit No|Number"),
    "word joined to the value": invented("{house}|{word}{value}", "Apt|Apt.|Ste|Unit", "4|12|2B"),
    "word and colon or hyphen": with_unit("{house}|{word}{value}", "Apt: |Unit: |Suite-|Apt-"),
    "value alone": with_unit("{house} {value}", value="2|12|204|B|2B|3F"),
    "unit after a dash": with_unit("{house} - {unit}"),
    "unit in brackets": with_unit("{house} ({unit})"),
    "unit on its own line": with_unit("{house}\n{unit}"),
    "unit before the number": with_unit("{unit}|{house}"),
    "number sign before the number": with_unit("#{value}|{house}"),
    "unit between number and street": with_unit("{number} {unit} {street}", "Apt|Unit|#"),
    "unit after the place": with_unit("{house}{place}|{unit}"),
    "other designator": invented(
        "{house}|{unit}", "Rm|Room|Lot|Trlr|Trailer|Spc|Space|Dept|Dept.|Hngr|Slip|Pier|Stop|Ofc"
    ),
    "value in two words": invented("{house}|{unit}", value="2 B|12 A|B 4|3 F|100 C"),
    "several suites": invented("{house}|{unit}", "Suite|Suites|Ste", "100-102|A & B|4/5|A-C"),
    "designator without a number": invented("{house}|{word}", WITHOUT_NUMBER),
    "designator without a number, first": invented("{word}|{house}", "Rear|Basement|Lobby|Bsmt"),
    "described unit": invented("{house}|{word}", DESCRIBED),
    "unit and designator without a number": invented(
        "{house}|Apt {value} {word}", "Rear|Front|Upper|Lower|Bsmt", "1|2|12|B"
    ),
    "floor": invented("{house}|{floor}"),
    "ordinal floor": invented("{house}|{nth_floor}"),
    "floor before the number": invented("{nth_floor}|{house}"),
    "building": invented("{house}|{building}"),
    "building before the number": invented("{building}|{house}"),
    "unit, floor": with_unit("{house}|{unit}|{floor}"),
    "unit, ordinal floor": with_unit("{house}|{unit}|{nth_floor}"),
    "ordinal floor, unit": with_unit("{house}|{nth_floor}|{unit}"),
    "building, unit": with_unit("{house}|{building}|{unit}"),
    "building, number sign": with_unit("{house}|{building} #{value}"),
    "unit, building": with_unit("{house}|{unit}|{building}"),
    "building, floor, unit": with_unit("{house}|{building}|{floor}|{unit}"),
    "building first, unit last": with_unit("{building}|{house}|{unit}"),
    "suite and room": invented("{house}|Suite {value}|{word}", "Room 4|Rm 12|Rm. B"),
}


# Lines with a name or a box.

BOXES = "PO Box|PO Box|P.O. Box|P.O. Box|P O Box|P. O. Box|Box|POB|Post Office Box|PO Box #|P.O.Box"


def with_name(template):
    def form(writer):
        may_invent = writer.may_invent_unit and "UNIT" not in writer.address
        if "{suite}" in template and not may_invent:
            return None
        return replace(writer, style=usual_style(writer.rng)).line(
            template.replace("{house}", "{house}{own_unit}"),
            business=writer.pick(words.BUSINESSES),
            person=writer.pick(words.PEOPLE),
            anyone=writer.pick(words.PEOPLE + words.BUSINESSES),
            reader=writer.pick([*words.PEOPLE, *words.OFFICES]),
            care_of=writer.pick("c/o|c/o|C/O|C/O:|Care of|%"),
            attention=writer.pick("Attn:|Attn|ATTN:|Attn.|Attention:"),
            box=f"{writer.pick(BOXES)} {writer.pick('7|42|118|905|1234|20877')}",
            mailbox=f"{writer.pick('PMB|PMB|PMB #')} {writer.rng.randrange(1, 900)}",
            suite=f"{writer.pick('Suite|Ste|Ste.')} {writer.pick('100|210|B|4')}",
        )

    return form


NAMES = {
    name: with_name(template)
    for name, template in {
        "business first": "{business}, {house}",
        "business first, no comma": "{business} {house}",
        "business on its own line": "{business}\n{house}",
        "business and dash": "{business} - {house}",
        "business first, with a suite": "{business}|{house}|{suite}",
        "business and suite first": "{business}|{suite}|{house}",
        "business after the street": "{house}|{business}",
        "business in brackets": "{house} ({business})",
        "business after the place": "{house}{place}|{business}",
        "person first": "{person}, {house}",
        "person first, no comma": "{person} {house}",
        "person and business": "{person}|{business}|{house}",
        "c/o first": "{care_of} {anyone}|{house}",
        "name and c/o": "{person}|{care_of} {anyone}|{house}",
        "c/o after the street": "{house}|{care_of} {anyone}",
        "attention first": "{attention} {reader}|{house}",
        "business and attention": "{business}|{attention} {reader}|{house}",
        "attention after the street": "{house}|{attention} {reader}",
        "attention after the place": "{house}{place}|{attention} {reader}",
        "box first": "{box}|{house}",
        "box after the street": "{house}|{box}",
        "box after a slash": "{house} / {box}",
        "box in brackets": "{house} ({box})",
        "suite and box": "{house}|{suite}|{box}",
        "business, box, street": "{business}|{box}|{house}",
        "business, street, box": "{business}|{house}|{box}",
        "private mailbox after the street": "{house}|{mailbox}",
        "private mailbox first": "{mailbox}|{house}",
    }.items()
}

GROUPS = {"plain": PLAIN, "units": UNITS, "names": NAMES}


class WrittenLine(NamedTuple):
    form: str
    text: str
    address: dict[str, str]
    position: tuple[float, float]


def _building(address):
    return tuple(address.get(element, "").upper() for element in ("HNO", "PRD", "RD", "STS", "POD"))


def written_lines(name, points, group, per_form, seed=1):
    """Yield up to `per_form` lines in each form of a group, from the points of the named set."""
    divided = defaultdict(bool)
    for address, _ in points:
        divided[_building(address)] |= "UNIT" in address or "HNS" in address
    for form_name, form in GROUPS[group].items():
        rng, count = random.Random(f"{seed} {name} {form_name}"), 0
        for address, position in rng.sample(points, len(points)):
            writer = Writer(address, words.STATES[name], rng, not divided[_building(address)])
            if text := form(writer):
                yield WrittenLine(form_name, text, address, position)
                count += 1
                if count == per_form:
                    break
