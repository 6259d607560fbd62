export const addressListView = { title: "Check a list", hasMap: false, show() {} };
