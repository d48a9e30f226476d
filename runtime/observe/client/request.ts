/** Asks the server that the page came from. */

/** `fetch` refuses a relative path if the page was opened with a password in its address, so this leaves that out. */
export function request(path: string, signal: AbortSignal): Promise<Response> {
  return fetch(new URL(path, location.origin + location.pathname), { signal });
}
