// The names of remote devices. Source of the mtserver form: the MFT manual, appendix F.
import { MftshError } from '../core/errors.js';

export const MTSERVER_PORT = 23108;

export interface SshPeer {
  readonly kind: 'ssh';
  /** `ssh://[user@]host[:port]` */
  readonly name: string;
  readonly user: string | undefined;
  readonly host: string;
  readonly port: number | undefined;
}

export interface MtserverPeer {
  readonly kind: 'mtserver';
  /** `host:port` */
  readonly name: string;
  readonly host: string;
  readonly port: number;
}

export type Peer = SshPeer | MtserverPeer;

export interface RemoteName {
  readonly peer: Peer;
  /** Its name on the peer. */
  readonly device: string;
}

// Neither a user nor a host starts with a dash, which ssh would take for a flag.
const HOST = String.raw`(\w[\w.-]*|\[[\da-fA-F:.]+(?:%[\w.-]+)?\])`;
const SSH_PEER = new RegExp(String.raw`^ssh://(?:(\w[\w.@-]*)@)?${HOST}(?::(\d+))?/?$`);
const MTSERVER_PEER = new RegExp(String.raw`^${HOST}(?::(\d+))?$`);
const SSH_DEVICE = /^(ssh:\/\/[^/]*)\/?(.*)$/s;
const MTSERVER_DEVICE = new RegExp(String.raw`^(?:/dev/mst/)?(${HOST}:\d+),([^/\p{Cc}]+)$`, 'u');

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 0xffff) return Number(text);
  throw new MftshError('bad-argument', `a port is from 1 to 65535, not "${text}"`);
}

const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');

export function parsePeer(text: string): Peer {
  const [ssh, user, sshHost = '', sshPort] = SSH_PEER.exec(text) ?? [];
  if (ssh !== undefined) {
    const port = sshPort === undefined ? undefined : parsePort(sshPort);
    return {
      kind: 'ssh',
      name: ssh.replace(/\/$/, ''),
      user,
      host: withoutBrackets(sshHost),
      port,
    };
  }
  const [, host, portText] = MTSERVER_PEER.exec(text) ?? [];
  if (host === undefined) {
    throw new MftshError('bad-argument', `"${text}" does not name a host`, {
      hint: 'Write ssh://[USER@]HOST[:PORT], or HOST[:PORT] for an mtserver.',
    });
  }
  const port = portText === undefined ? MTSERVER_PORT : parsePort(portText);
  return { kind: 'mtserver', name: `${host}:${port}`, host: withoutBrackets(host), port };
}

/** Undefined if the name is not a remote one. */
export function parseRemoteName(name: string): RemoteName | undefined {
  const [, sshPeer, path = ''] = SSH_DEVICE.exec(name) ?? [];
  if (sshPeer !== undefined) {
    // The slash after the host may also be the first of a device's path.
    return { peer: parsePeer(sshPeer), device: path.replace(/^(?=(dev|sys|proc)\/)/, '/') };
  }
  const [, server, , device] = MTSERVER_DEVICE.exec(name) ?? [];
  if (server === undefined || device === undefined) return undefined;
  return { peer: parsePeer(server), device: device.replaceAll('@', '/') };
}

export function remoteName({ peer, device }: RemoteName): string {
  return peer.kind === 'ssh'
    ? `${peer.name}/${device.replace(/^\/(?=(dev|sys|proc)\/)/, '')}`
    : `/dev/mst/${peer.name},${device.replaceAll('/', '@')}`;
}
