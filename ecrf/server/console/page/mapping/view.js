export const mappingView = { title: "Field mapping", tab: "sources", hasMap: false, show() {} };
