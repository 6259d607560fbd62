"""Writing a list of addresses in the layouts that carriers and enterprises use.

An address is a mapping of civic elements. Every layout keeps the addresses in order, one to a row,
and `ecrf validate` should read each with no options. Nothing here uses the code under test.

The Teams headers are the properties that Get-CsOnlineLisLocation returns. The Cisco headers are
from Emergency Responder's ERL export. The Bandwidth headers are its endpoint template's, with the
address fields named as in its API.
"""

import csv
import datetime

import xlsxwriter

_STREET = ("PRM", "PRD", "STP", "STPS", "RD", "STS", "POD", "POM")
_SIGNED_UP = datetime.date(2024, 3, 1)


def _join(address, *elements):
    return " ".join(address[element] for element in elements if address.get(element))


def _number(address):
    digits = address.get("HNP", "") + address.get("HNO", "")
    suffix = address.get("HNS", "")
    return (
        digits + suffix if len(suffix) == 1 and suffix.isalpha() else f"{digits} {suffix}".strip()
    )


def _street_line(address):
    return f"{_number(address)} {_join(address, *_STREET)}".strip()


def _unit(address):
    """A unit with no label of its own gets one, as it would on an envelope."""
    unit = _join(address, "UNIT_PRETYPE", "UNIT_VALUE") or address.get("UNIT", "")
    return f"Unit {unit}" if unit and " " not in unit and not unit.startswith("#") else unit


def _town(address):
    town = address.get("A3", "")
    return address.get("PCN", "") if town.lower() in ("", "unincorporated") else town


def _last_line(address):
    return ", ".join(filter(None, (_town(address), _join(address, "A1", "PC"))))


def _vendor_street(address):
    """Return the direction, name, type and direction. Vendors have no fields for the rest."""
    if any(map(address.get, ("PRM", "POM"))):
        return "", _join(address, *_STREET), "", ""
    name = _join(address, "STP", "STPS", "RD")
    return address.get("PRD", ""), name, address.get("STS", ""), address.get("POD", "")


def _teams(number, address):
    """Teams users put the street's type in StreetName, since its form has no field for it."""
    return {
        "TenantId": "5b1c7a52-0d0e-4c57-9d3b-2f6f1f0a7c11",
        "CivicAddressId": f"a363a9b8-1acd-41de-916a-{number:012x}",
        "LocationId": f"c7c5a17f-00d7-47c0-9ddb-{number:012x}",
        "Location": _unit(address),
        "CompanyName": "Contoso",
        "CompanyTaxId": "",
        "HouseNumber": address.get("HNP", "") + address.get("HNO", ""),
        "HouseNumberSuffix": address.get("HNS", ""),
        "PreDirectional": "",
        "StreetName": _join(address, *_STREET),
        "StreetSuffix": "",
        "PostDirectional": "",
        "City": _town(address),
        "CityAlias": "",
        "CountyOrDistrict": "",
        "StateOrProvince": address.get("A1", ""),
        "PostalCode": address.get("PC", ""),
        "CountryOrRegion": "US",
        "Description": f"Office {number}",
        "Elin": "",
        "NumberOfVoiceUsers": number % 40,
        "NumberOfTelephoneNumbers": number % 50,
        "ValidationStatus": "Validated",
        "Latitude": "41.2812",
        "Longitude": "-99.8391",
    }


def _cisco(number, address):
    before, name, street_type, after = (text.upper() for text in _vendor_street(address))
    return {
        "ERLName": f"ERL-{number}",
        "ERLNotes": "",
        "ELINSettings": f"911--308555{number % 10_000:04}",
        "OnSiteAlertSettings": "security",
        "HouseNumber": address.get("HNP", "") + address.get("HNO", ""),
        "HouseNumberSuffix": address.get("HNS", ""),
        "StreetName": name,
        "Prefix Directional": before,
        "Street Suffix": street_type,
        "Post Directional": after,
        "Community Name": _town(address).upper(),
        "State": address.get("A1", ""),
        "Location": _unit(address).upper(),
        "Customer Name": "EXAMPLE INC",
        "Class of Service": "4",
        "Type of Service": "0",
        "Customer Code": "123",
        "Company ID": "EXMPL",
        "County ID": "041",
        "ZIP Code": address.get("PC", ""),
        "ZIP Code Ext": "",
        "Comments": "",
        "ERL Type": "Conventional ERL",
        "Time Zone": "America/Chicago",
    }


def _bandwidth(number, address):
    before, name, street_type, after = _vendor_street(address)
    return {
        "Identifier": f"EP{number}",
        "CallerName": "Example Inc",
        "CallbackNumber": f"308555{number % 10_000:04}",
        "PreferredLanguage": "English",
        "LocationID": f"loc-{number}",
        "HousePrefix": address.get("HNP", ""),
        "HouseNumber": address.get("HNO", ""),
        "HouseSuffix": address.get("HNS", ""),
        "PreDirectional": before,
        "StreetName": name,
        "StreetSuffix": street_type,
        "PostDirectional": after,
        "AddressLine2": _unit(address),
        "City": _town(address),
        "StateCode": address.get("A1", ""),
        "Zip": address.get("PC", ""),
        "PlusFour": "",
    }


def _whole_street(number, address):
    return {
        "Account": f"{number:06}",
        "House Number": _number(address),
        "Street": _join(address, *_STREET),
        "Unit": _unit(address),
        "City": _town(address),
        "State": address.get("A1", ""),
        "Zip": address.get("PC", ""),
    }


def _one_line(number, address):
    street = f"{_street_line(address)} {_unit(address)}".strip()
    line = ", ".join(filter(None, (street, _last_line(address))))
    return {"TN": f"308555{number % 10_000:04}", "E911 Address": line}


def _zip_plus_four(number, address):
    """An address with no extension of its own gets a made-up one."""
    extension = address.get("PCE") or f"{number * 37 % 9999 + 1:04}"
    return {
        "Street Address 1": _street_line(address),
        "Street Address 2": _unit(address),
        "City": _town(address),
        "Region": "Central",
        "State": address.get("A1", ""),
        "ZIP+4": f"{address['PC']}-{extension}" if address.get("PC") else "",
    }


def _postal_city(number, address):
    return {
        "Subscriber": f"Subscriber {number}",
        "Address": _street_line(address),
        "Apt/Suite": _unit(address),
        "City": address.get("PCN") or _town(address),
        "ST": address.get("A1", ""),
        "Zip Code": address.get("PC", ""),
    }


def _service_and_billing(number, address):
    return {
        "Account Number": 50_000 + number,
        "Billing Address": f"{number + 1} Commerce Street",
        "Billing City": "Dallas",
        "Billing State": "TX",
        "Billing Zip": "75201",
        "Service Address": f"{_street_line(address)} {_unit(address)}".strip(),
        "Service City": _town(address),
        "Service State": address.get("A1", ""),
        "Service Zip": address.get("PC", ""),
    }


def _mailing_label(number, address):
    """A business has its name on the first line, which moves its street to the second."""
    lines = [_street_line(address), _unit(address), ""]
    if number % 3 == 0:
        lines = ["Acme Supply Inc", *lines[:2]]
    return {
        "Address 1": lines[0],
        "Address 2": lines[1],
        "Address 3": lines[2],
        "City, State Zip": _last_line(address),
    }


def _spreadsheet_row(number, address):
    """A spreadsheet holds ZIP codes as numbers, and so drops their leading zeros."""
    return {
        "Account": number,
        "Signed up": _SIGNED_UP + datetime.timedelta(days=number),
        "Site Address": _street_line(address),
        "Suite": _unit(address),
        "Town": _town(address),
        "State": address.get("A1", ""),
        "Postal Code": int(address["PC"]) if address.get("PC", "").isdigit() else "",
    }


def _as_rows(records):
    return [list(records[0]), *(list(record.values()) for record in records)]


def _write_workbook(path, addresses):
    """Write a tab of instructions, and two tabs of addresses that differ in their columns."""
    numbered = list(enumerate(addresses))
    half = (len(numbered) + 1) // 2
    tabs = {"Instructions": [["How to fill in this workbook"], [], ["Give one address to a row."]]}
    tabs["Homes"] = [["Customers"], [], *_as_rows([_spreadsheet_row(*n) for n in numbered[:half]])]
    if numbered[half:]:
        tabs["Offices"] = _as_rows([_whole_street(*each) for each in numbered[half:]])
    with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yyyy"}) as book:
        for name, rows in tabs.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


_CSV_LAYOUTS = {
    "teams": _teams,
    "cisco": _cisco,
    "bandwidth": _bandwidth,
    "whole-street": _whole_street,
    "one-line": _one_line,
    "zip-plus-four": _zip_plus_four,
    "postal-city": _postal_city,
    "service-and-billing": _service_and_billing,
    "mailing-label": _mailing_label,
}
LAYOUTS = (*_CSV_LAYOUTS, "workbook")


def write_layout(folder, layout, addresses):
    """Write the addresses into `folder` in one of `LAYOUTS`, and return the file's path."""
    if layout == "workbook":
        return _write_workbook(folder / "workbook.xlsx", addresses)
    records = [_CSV_LAYOUTS[layout](*numbered) for numbered in enumerate(addresses)]
    path = folder / f"{layout}.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        if layout == "teams":
            # Export-Csv in Windows PowerShell names the type first, and quotes every value.
            file.write("#TYPE Microsoft.Teams.ConfigAPI.Cmdlets.Generated.Models.Location\r\n")
        quoting = csv.QUOTE_ALL if layout == "teams" else csv.QUOTE_MINIMAL
        csv.writer(file, quoting=quoting).writerows(_as_rows(records))
    return path
