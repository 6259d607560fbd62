// What is chosen in a review: a service, a pair of agencies, a list, a search, a page and a row.
//
// The server divides each list into sections, by service and by pair of agencies (a "move"), and
// gives their sizes. So the lists that a choice leaves, and their lengths, are known at once.
import { sourcePath } from "../server.js";

/** Return the number in a link's parameter, or null. */
function readNumber(text) {
  return /^\d{1,12}$/.test(text ?? "") ? Number(text) : null;
}

export function sumOf(items, member) {
  return items.reduce((total, item) => total + item[member], 0);
}

export class Selection {
  /** Called after each change. */
  onChange = () => {};

  constructor(review, parameters) {
    this.review = review;
    this.source = parameters.source;
    this.held = parameters.held;
    this.date = parameters.date;
    this.path = `${sourcePath(this.source)}/review/${review.id}`;
    /** The services that the upload changes, the most affected first. */
    this.services = review.services.filter(({ name }) =>
      [...review.moves, ...review.sections].some(({ service }) => service === name),
    );
    this.service = parameters.service;
    this.list = parameters.list;
    this.q = parameters.q ?? "";
    // Another review gives its moves and rows other numbers.
    const numbers = parameters.review === review.id ? parameters : {};
    this.move = readNumber(numbers.move);
    this.offset = readNumber(numbers.offset) ?? 0;
    this.row = readNumber(numbers.row);
    this.dropWhatIsNotOffered();
  }

  /** Change some of the choices. Unless a row is chosen, the list starts again from its top. */
  choose(changes) {
    Object.assign(this, "row" in changes ? {} : { offset: 0, row: null }, changes);
    this.dropWhatIsNotOffered();
    this.onChange();
  }

  dropWhatIsNotOffered() {
    if (!this.services.some(({ name }) => name === this.service)) {
      this.service = this.services[0]?.name ?? null;
    }
    if (this.review.moves[this.move]?.service !== this.service) this.move = null;
    const names = this.lists.map(({ name }) => name);
    if (!names.includes(this.list)) this.list = names[0] ?? null;
  }

  get link() {
    const { source, held, date, review, service, move, list, q, offset, row } = this;
    const place = { service, move, list, q, offset: offset || null, row };
    return { source, held, review: review.id, date, ...place };
  }

  get serviceLabel() {
    return this.services.find(({ name }) => name === this.service)?.label;
  }

  /** Return the sections of a list that the chosen service and move leave. */
  sectionsOf(list) {
    return this.review.sections.filter(
      ({ list_name: name, service, move }) =>
        name === list &&
        (service === null || service === this.service) &&
        (move === null || this.move === null || move === this.move),
    );
  }

  /** The lists that have rows. `hidden` counts those in sources that this user may not see. */
  get lists() {
    return Object.entries(this.review.list_titles).flatMap(([name, title]) => {
      const sections = this.sectionsOf(name);
      if (!sections.length) return [];
      const hidden = sumOf(sections.filter((section) => section.is_hidden), "count");
      const isByService = sections[0].service !== null;
      return { name, title, count: sumOf(sections, "count"), hidden, isByService };
    });
  }

  /** Return the query that asks the server for a list's rows, without the search. */
  filterOf(list) {
    const [first] = this.sectionsOf(list);
    return { list, service: first.service, move: first.move === null ? null : this.move };
  }
}
