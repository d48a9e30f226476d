/** Where the server can be reached, and under which names it answers. */
import { type AddressInfo, isIPv4 } from 'node:net';

export function urlOf({ address, port }: AddressInfo): string {
  const reachable = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return `http://${isIPv4(reachable) ? reachable : `[${reachable}]`}:${port}`;
}

/**
 * A web page can point a name of its own at 127.0.0.1 and so read a local server, but its requests then carry that name.
 * The port is not compared, since a tunnel changes it. No browser leaves the header out, and some health checkers do.
 */
export function acceptsHost(header: string | undefined, bound: AddressInfo, configured: string): boolean {
  if (header === undefined || !isLoopback(bound.address)) return true;
  const [, bracketed, bare] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d*)?$/.exec(header.toLowerCase()) ?? [];
  const name = bracketed ?? bare ?? '';
  return name === 'localhost' || name === configured.toLowerCase() || isLoopback(name);
}

function isLoopback(address: string): boolean {
  const ipv4 = address.replace(/^::ffff:/, '');
  return address === '::1' || (isIPv4(ipv4) && ipv4.startsWith('127.'));
}
