// Who may connect. The protocol has no authentication, so the address is all there is to go by.
import { BlockList, isIP } from 'node:net';
import { MftshError } from '../../core/errors.js';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

function listOf(entries: readonly string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const entry of entries) {
    const [, address = '', bits] = /^([^/]*)(?:\/(\d+))?$/.exec(entry.trim()) ?? [];
    const width = isIP(address) === 6 ? 128 : 32;
    if (isIP(address) === 0 || Number(bits ?? width) > width) {
      throw new MftshError('usage', `the peer "${entry}" is not an address`, {
        hint: 'Write 192.0.2.7, or 192.0.2.0/24 for a network. A host name is not trusted.',
      });
    }
    list.addSubnet(address, Number(bits ?? width), familyOf(address));
  }
  return (address) => isIP(address) !== 0 && list.check(address, familyOf(address));
}

/** Returns the test of a client's address. */
export function allowedPeers(bind: string, peers: readonly string[]): (address: string) => boolean {
  if (isIP(bind) === 0) throw new MftshError('usage', `--bind takes an IP address, not "${bind}"`);
  if (peers.length > 0) return listOf(peers);
  const isLoopback = listOf(['127.0.0.0/8', '::1']);
  if (isLoopback(bind)) return isLoopback;
  throw new MftshError('usage', `listening on ${bind} needs a list of allowed peers`, {
    hint: 'The protocol has no authentication. Pass --peers ADDRESS,..., or use ssh:// instead.',
  });
}
