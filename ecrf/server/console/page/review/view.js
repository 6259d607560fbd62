export const reviewView = { title: "Review", tab: "sources", hasMap: false, show() {} };
