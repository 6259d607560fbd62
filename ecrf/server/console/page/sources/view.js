export const sourcesView = { title: "Sources", hasMap: false, show() {} };
