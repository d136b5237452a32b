// mst remote add, mst remote del.
import {
  type AddedDevice,
  type CommandHost,
  parseCommandLine,
  peerDevices,
  refuseExtra,
  usageError,
} from '../contract/index.js';

function peerIn(args: readonly string[]): string {
  const [peer, ...extra] = parseCommandLine(args, {}).operands;
  if (peer === undefined) throw usageError('Missing host name');
  refuseExtra(extra);
  return peer;
}

function report(host: CommandHost, verb: string, devices: readonly AddedDevice[]): void {
  const count = `${devices.length} remote ${devices.length === 1 ? 'device' : 'devices'}`;
  host.emit(devices, [`-I- ${verb} ${count}`, ...devices.map(({ name }) => name)].join('\n    '));
}

export async function addRemote(args: readonly string[], host: CommandHost): Promise<void> {
  const added = (await peerDevices()).addPeer(peerIn(args), (text) => host.warn(text));
  report(host, 'Added', added);
}

export async function deleteRemote(args: readonly string[], host: CommandHost): Promise<void> {
  report(host, 'Removed', (await peerDevices()).removePeer(peerIn(args)));
}
