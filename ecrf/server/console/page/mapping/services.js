// What only service boundaries have: which services they are for, and where their calls go.
import { element } from "../dom.js";
import { columnOf, remark, select } from "./controls.js";
import { fieldRow } from "./field-row.js";
import { isFilled } from "./rules.js";

const MAIN_SERVICES = ["psap", "police", "fire", "ems"];
const SERVICE_NAMES = new Map(
  Object.entries({
    psap: "PSAP",
    police: "Police",
    fire: "Fire",
    ems: "EMS",
    "ems.air": "Air ambulance",
    "fire.forest": "Forest fire",
    coast_guard: "Coast guard",
    mountain_rescue: "Mountain rescue",
    poison_control: "Poison control",
  }),
);
// These two choices cannot be taken for a service's name.
const COLUMN_FOR_EACH = "+each";
const COLUMN_OF_URNS = "+urns";

export function serviceName(service) {
  return SERVICE_NAMES.get(service) ?? service;
}

/** The column that names the agencies is kept when the choice of services changes. */
function setServices(rule, choice) {
  const agencies = rule.services ? (rule.services[choice] ?? []) : (rule.fields.display_name ?? []);
  if (choice === COLUMN_FOR_EACH) {
    const columns = agencies.filter((origin) => origin.field);
    const plain = columns.map(({ field }) => ({ field, replacements: [] }));
    rule.services = rule.service ? { [rule.service]: plain } : {};
    delete rule.fields.display_name;
  } else {
    rule.services = null;
    rule.fields.display_name = agencies;
  }
  rule.service = [COLUMN_FOR_EACH, COLUMN_OF_URNS].includes(choice) ? null : choice;
  if (choice !== COLUMN_OF_URNS) delete rule.fields.service;
}

function serviceChooser(card) {
  const { rule } = card.entry;
  const services = new Set([...SERVICE_NAMES.keys(), rule.service].filter(Boolean));
  const choices = [
    { value: COLUMN_FOR_EACH, text: "A column for each service" },
    { value: COLUMN_OF_URNS, text: "A column of service URNs" },
    ...[...services].map((value) => ({ value, text: `${serviceName(value)} only` })),
  ];
  const value = rule.services ? COLUMN_FOR_EACH : (rule.service ?? COLUMN_OF_URNS);
  const chooser = select({ key: "service", label: "Services", choices, value }, (choice) => {
    setServices(rule, choice);
    card.changed();
  });
  const hasNone = rule.services && !Object.values(rule.services).flat().some(isFilled);
  const advice = "choose the column that names the agency for at least one service";
  const remarks = [card.remarksOn("service"), hasNone && remark("bad", "Required.", advice)];
  return element(
    "div.field-row",
    element("div.name", element("strong", "Services"), element("small", "Whose areas these are")),
    element("div.choice", chooser),
    element("div.remarks", remarks),
  );
}

export function serviceRows(card) {
  const { services } = card.entry.rule;
  if (!services) return serviceChooser(card);
  const shown = [...new Set([...MAIN_SERVICES, ...Object.keys(services)])];
  const others = [...SERVICE_NAMES.keys()].filter((service) => !shown.includes(service));
  const additions = others.map((service) => ({
    text: `Add a service: ${serviceName(service)}`,
    act() {
      services[service] = [];
      return `services.${service}.0`;
    },
  }));
  const rows = shown.map((service) =>
    fieldRow(card, {
      key: `services.${service}`,
      label: `${serviceName(service)} agency`,
      origins: services[service] ?? [],
      setOrigins: (origins) => (services[service] = origins),
      isColumnOnly: true,
      actions: service === shown.at(-1) ? additions : [],
    }),
  );
  return [serviceChooser(card), rows];
}

function valuesOf(layer, origin) {
  const values = origin.field ? (columnOf(layer, origin.field)?.values ?? []) : [origin.value];
  return values.filter(Boolean).map((value) => {
    const isFor = ({ from }) => from.toLowerCase() === value.toLowerCase();
    return origin.replacements.findLast(isFor)?.to ?? value;
  });
}

function uriRemark({ mapping, layer }, origins) {
  const { uri_template: template, has_uri_table: hasTable } = mapping.form.server;
  const uris = origins.flatMap((origin) =>
    origin.template
      ? [origin.template, ...origin.replacements.map(({ to }) => to)]
      : valuesOf(layer, origin),
  );
  const unlisted = hasTable ? " for agencies that are not in the server's URI table" : "";
  if ((uris.length ? uris : [template ?? ""]).some((uri) => mapping.isPlaceholderUri(uri))) {
    const advice = `calls${unlisted} go nowhere with these. Get the real URIs from your ESInet`;
    return remark("bad", "Placeholder URIs.", `${advice} provider before this data takes calls`);
  }
  if (uris.length) return hasTable && remark("quiet", "", "the server's URI table applies too");
  if (template) return remark("quiet", "", `the server's pattern is used: ${template}`);
  if (hasTable) return remark("quiet", "", "the server's URI table is used");
  return remark("bad", "No URIs.", "calls in these areas cannot be routed");
}

/** Add to the row for the URI what only it has. */
export function uriRow(card, row) {
  const { rule } = card.entry;
  const { uri_template: template, has_uri_table: hasTable } = card.mapping.form.server;
  const naming = rule.services ? Object.values(rule.services).flat() : rule.fields.display_name;
  const agencies = (naming ?? []).flatMap((origin) => valuesOf(card.layer, origin));
  return {
    ...row,
    agencies: [...new Set(agencies)].filter(Boolean).sort(),
    noneText: template || hasTable ? "As the server is set up" : "None",
    remarks: () => uriRemark(card, row.origins),
  };
}
