// Plain words for the values in NENA's discrepancy reports.

const PROBLEMS = new Map(
  Object.entries({
    BelievedValid: "An address was refused, but is believed valid",
    BelievedInvalid: "An address was accepted, but is believed invalid",
    NoSuchLocation: "A location was not found",
    RouteIncorrect: "A call went to the wrong agency",
    MultipleMappings: "The answer had several agencies",
    ServiceBoundaryIncorrect: "A service boundary is wrong",
    ServiceNumberIncorrect: "The number to dial is wrong",
    DataExpired: "The answer had expired",
    IncorrectUri: "An agency's URI is wrong",
    LocationErrorInError: "A good location was called faulty",
    OtherLost: "Another problem with an answer",
    Gap: "A gap between boundaries",
    Overlap: "Boundaries overlap",
    IncorrectLost: "The data gives a wrong answer",
    BadGeometry: "A feature's shape is faulty",
    DuplicateAttribute: "A value is duplicated",
    OmittedField: "A required value is missing",
    IncorrectDataType: "A value has the wrong form",
    AddressRange: "An address range is wrong",
    GeneralProvisioning: "A problem with how the data is provided",
    MalformedUri: "A URI is malformed",
    DisplayData: "A display name is wrong",
    OtherGis: "Another problem with the data",
  }),
);

export const RESOLUTIONS = {
  DataCorrected: "The data was corrected",
  EntryAdded: "The missing entry was added",
  DiscrepancyCorrected: "The problem was fixed in another way",
  NoDiscrepancy: "Nothing is wrong",
  OtherResponse: "Something else, as the comment says",
};

const MEMBERS = new Map(
  Object.entries({
    reportType: "Kind of report",
    reportingAgencyName: "From",
    reportingAgentId: "Sent by",
    reportingContactJcard: "Contact",
    discrepancyReportId: "Their id for it",
    discrepancyReportSubmitTimeStamp: "Sent",
    resolutionUri: "Their address for replies",
    problem: "Problem",
    problemService: "Service",
    problemSeverity: "Severity",
    problemComments: "Comments",
    discrepancyDetail: "Detail",
    detail: "Detail",
    query: "Kind of query",
    request: "Their request",
    response: "The answer that they got",
    layerIds: "Layers",
    location: "Location",
    pidfLo: "Location",
    msag: "MSAG address",
    serviceCall: "Conversion",
    statusCode: "Status",
  }),
);

/** A problem that NENA does not list is shown as it was sent. */
export function problemLabel({ type, problem }) {
  if (type === "McsDiscrepancyReport") return "An MSAG conversion is wrong";
  return PROBLEMS.get(problem) ?? (problem || "No problem is named");
}

export function memberLabel(name) {
  return MEMBERS.get(name) ?? name;
}
