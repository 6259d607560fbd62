// Plain words for the codes of LoST.

/** The civic elements (RFC 5139, RFC 6848 and NENA CLDXF), in the order of a written address. */
export const ELEMENT_LABELS = {
  NAM: "Name",
  LMK: "Landmark",
  LMKP: "Part of landmark name",
  SITE: "Site",
  SUBSITE: "Subsite",
  HNP: "Number prefix",
  HNO: "Address number",
  HNS: "Number suffix",
  HNC: "Complete number",
  MP: "Milepost",
  PN: "Pole number",
  PRM: "Leading modifier",
  PRD: "Leading direction",
  STP: "Leading street type",
  STPS: "Street type separator",
  RD: "Street name",
  STS: "Street type",
  POD: "Trailing direction",
  POM: "Trailing modifier",
  DT: "Direction of travel",
  RDSEC: "Road section",
  RDBR: "Road branch",
  RDSUBBR: "Road sub-branch",
  BLD: "Building",
  WING: "Wing",
  FLR: "Floor",
  UNIT: "Unit",
  UNIT_PRETYPE: "Unit type",
  UNIT_VALUE: "Unit number",
  ROOM: "Room",
  SECTION: "Section",
  ROW: "Row",
  SEAT: "Seat",
  LOC: "Location details",
  PLC: "Place type",
  POBOX: "Post office box",
  A6: "Group of streets",
  A5: "Neighbourhood",
  A4: "Unincorporated community",
  A3: "City or town",
  PCN: "Postal city",
  A2: "County",
  A1: "State",
  PC: "ZIP code",
  PCE: "ZIP+4",
  ADDCODE: "Additional code",
  country: "Country",
};

const NOTICE_LABELS = {
  boundaryGap: "In a gap between boundaries",
  boundaryOverlap: "Boundaries overlap here",
  degradedMatch: "Not an exact match",
  defaultMappingReturned: "Sent to the default route",
  locationValidationUnavailable: "Not validated",
  serviceSubstitution: "Another service answers",
  forbidden: "Refused",
  locationInvalid: "The location is not valid",
  notFound: "No route",
  redirect: "Another server answers",
  serviceNotImplemented: "Not offered here",
};

/** Return the label of a warning or an error, or `otherwise` if it has none. */
export function noticeLabel(name, otherwise) {
  return NOTICE_LABELS[name] ?? otherwise;
}

/** Say that one service answers for another. Both are labels, such as "EMS". */
export function substitution(asked, answering = "listed") {
  const agency = answering === "PSAP" ? "PSAP" : `${answering} agency`;
  return `There is no ${asked} route here, so the call goes to the ${agency}.`;
}

/** Return an element's label for use within a sentence: "street type", but "ZIP code". */
export function elementInSentence(code) {
  const label = ELEMENT_LABELS[code];
  return label ? label.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase()) : code;
}

/** Return the labels of some elements' codes, for use within a sentence. */
export function listElements(codes) {
  return codes.map(elementInSentence).join(", ");
}

/** Name the elements in a reason such as "A3 Miltn is not in the data; invalid: A3". */
export function plainReason(message) {
  const codeInReason = /(?<=^|; )\w+(?= [^;]+ is not in the data)|(?<=does not give )\w+(?= as )/g;
  const named = (code) => Object.hasOwn(ELEMENT_LABELS, code) && `the ${elementInSentence(code)}`;
  return message
    .replace(codeInReason, (word) => named(word) || word)
    .replace(/(?<=; invalid: )[\w ,]+$/, (codes) => listElements(codes.match(/\w+/g)));
}
