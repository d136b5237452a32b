// What only `mst` needs, loaded when it does.
export { SERVER_FLAGS, SERVER_FLAGS_USAGE } from './mtserver/flags.js';
export type { RunningServer } from './mtserver/daemon.js';

export const mstServer = (): Promise<typeof import('./mtserver/daemon.js')> =>
  import('./mtserver/daemon.js');

export const peerDevices = (): Promise<typeof import('./peer-devices.js')> =>
  import('./peer-devices.js');
