export const findingsView = { title: "Findings", hasMap: false, show() {} };
