export const $ = (selector, parent = document) => parent.querySelector(selector);
export const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export async function call(method, address, body) {
  try {
    return await (await fetch(address, { method, body: body && JSON.stringify(body) })).json();
  } catch {
    return { error: "The server does not answer. Download the study, and run explore again." };
  }
}

export function save(content, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content]));
  link.download = name;
  link.click();
}
