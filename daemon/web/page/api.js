// Talks to the daemon. The token, if one is needed, is kept until the tab closes.

const PATIENCE_MS = 5000;
const LONG_PATIENCE_MS = 30000;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const setToken = (token) => sessionStorage.setItem("token", token.replace(/[^!-~]/g, ""));

async function request(path, patience, options = {}) {
  const headers = { ...options.headers };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem("token")}`;
  const response = await fetch(`api/${path}`, {
    ...options,
    headers,
    signal: AbortSignal.timeout(patience),
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? response.statusText);
}

export const getStatus = async () => (await request("status", PATIENCE_MS)).json();

export async function get(path, parameters = {}) {
  return (await request(`${path}?${new URLSearchParams(parameters)}`, LONG_PATIENCE_MS)).json();
}

export async function post(path, body = {}) {
  const response = await request(path, LONG_PATIENCE_MS, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  return response.json();
}

// A plain link could not carry the token.
export async function download(path, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(path, LONG_PATIENCE_MS)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), LONG_PATIENCE_MS);
}
