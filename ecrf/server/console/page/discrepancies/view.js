export const discrepanciesView = { title: "Reports", hasMap: false, show() {} };
