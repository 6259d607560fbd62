// The console's views, by the name in their links. A view is an object with:
//
//   title                      its name in the header and in the browser's history
//   hasMap                     whether it is a panel beside the map, or else a whole page
//   show(section, parameters)  fills `section` for a link. It is called again with the same section
//                              when only the link's parameters change. It may be async, and throw.
//   refresh(section, parameters)  optional: called when the server's data has changed
//   leave()                    optional: called before another view is shown
//   tab                        optional: the view whose tab it belongs to, if it has none itself
import { addressListView } from "./address-list/view.js";
import { dataView, failuresView, loadFindingsView } from "./data-views.js";
import { discrepanciesView } from "./discrepancies/view.js";
import { findingsView } from "./findings/view.js";
import { mappingView } from "./mapping/view.js";
import { reviewView } from "./review/view.js";
import { routeView } from "./route/view.js";
import { session } from "./server.js";
import { sourcesView } from "./sources/view.js";

/** Return the views that this user has on this listener. The first is the one to start with. */
export function availableViews() {
  if (!session.is_workbench) {
    if (session.user && !session.user.is_operator) return { route: routeView };
    return { route: routeView, data: dataView, findings: loadFindingsView, failures: failuresView };
  }
  return {
    sources: sourcesView,
    mapping: mappingView,
    review: reviewView,
    findings: findingsView,
    discrepancies: discrepanciesView,
    route: routeView,
    list: addressListView,
    ...(session.user.is_operator && { failures: failuresView }),
  };
}
