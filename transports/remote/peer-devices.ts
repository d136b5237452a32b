// "mst remote add" and "mst remote del".
import { MftshError, hasCode } from '../core/errors.js';
import { withNearest } from '../core/nearest.js';
import {
  type AddedDevice,
  addedDevices,
  isLocal,
  saveAddedDevices,
} from '../file/added-devices.js';
import { listOverMtserver, openOverMtserver } from './mtserver/client.js';
import {
  type MtserverPeer,
  type SshPeer,
  parsePeer,
  parseRemoteName,
  remoteName,
} from './names.js';
import { listOverSsh } from './ssh/client.js';
import { REMOTE } from './transport.js';

type Found = Omit<AddedDevice, 'group'>;
type Warn = (text: string) => void;

function foundOverSsh(peer: SshPeer): Found[] {
  return listOverSsh(peer)
    .filter((entry) => isLocal(entry) && entry.state !== 'virtual-function')
    .filter(({ pciAddress, aliases }) => pciAddress !== null || aliases.length > 0)
    .map(({ name, chip, revision }) => ({
      name: remoteName({ peer, device: name }),
      chip,
      revision,
    }));
}

/** The list gives only names, so each device is asked what it is. */
function foundOverMtserver(peer: MtserverPeer, warn: Warn): Found[] {
  return [...new Set(listOverMtserver(peer))].flatMap((device): Found[] => {
    const name = remoteName({ peer, device });
    if (parseRemoteName(name)?.device !== device) {
      warn(`${peer.name} lists ${JSON.stringify(device)}, which no remote name can spell`);
      return [];
    }
    try {
      const target = openOverMtserver(peer, device);
      target.close();
      const { chip, revision = null } = target.identity ?? {};
      return [{ name, chip: chip?.name ?? null, revision }];
    } catch (error) {
      const isOfPeer = hasCode(error, 'unreachable', 'interrupted');
      if (isOfPeer || !(error instanceof MftshError)) throw error;
      warn(`${name} does not open: ${error.message}`);
      return [{ name, chip: null, revision: null }];
    }
  });
}

/** Replaces what was added from that peer before. Returns what it has now. */
export function addPeer(text: string, warn: Warn): AddedDevice[] {
  const peer = parsePeer(text);
  const found = peer.kind === 'ssh' ? foundOverSsh(peer) : foundOverMtserver(peer, warn);
  if (found.length === 0) throw new MftshError('no-device', `${peer.name} has no devices`);
  const added = found.map((device) => ({ ...device, group: peer.name }));
  const others = addedDevices(REMOTE).filter(({ group }) => group !== peer.name);
  saveAddedDevices(REMOTE, [...others, ...added]);
  return added;
}

/** Returns the devices that it removed. It makes no connection. */
export function removePeer(text: string): AddedDevice[] {
  const { name } = parsePeer(text);
  const all = addedDevices(REMOTE);
  const others = all.filter(({ group }) => group !== name);
  if (others.length === all.length) {
    const peers = [...new Set(all.map(({ group }) => group))];
    throw new MftshError('no-device', `no device was added from ${name}`, {
      hint:
        peers.length > 0
          ? withNearest(name, peers, `Choose from: ${peers.join(', ')}.`)
          : undefined,
    });
  }
  saveAddedDevices(REMOTE, others);
  return all.filter(({ group }) => group === name);
}
