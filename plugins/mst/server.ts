// mst server start, mst server stop.
import {
  type CommandHost,
  type RunningServer,
  SERVER_FLAGS,
  mstServer,
  parseCommandLine,
  refuseExtra,
} from '../contract/index.js';

export function serverText({ address, port, writable, peers, pid }: RunningServer): string {
  const whom = peers.length > 0 ? peers.join(', ') : 'this host';
  const mode = writable ? 'writable' : 'read-only';
  return `${address} port ${port}, ${mode}, for ${whom} (process ${pid})`;
}

export async function startServer(args: readonly string[], host: CommandHost): Promise<void> {
  const { flags } = parseCommandLine(args, SERVER_FLAGS);
  // The server is another process, which knows of no lab and no -d but what it is told.
  const simulated = host.devices().filter(({ transport }) => transport === 'sim');
  const implied = [host.defaultDevice ?? [], simulated.map(({ name }) => name)].flat();
  const devices = flags.device ? [] : implied.flatMap((name) => ['-d', name]);
  const server = await (await mstServer()).startServer([...devices, ...args]);
  const lines = [
    `-I- The server is listening on ${serverText(server)}`,
    ...server.devices.map((name) => `    ${name}`),
    ...(server.writable ? [] : ['-I- Firmware commands and the flash need --writable']),
  ];
  host.emit(server, lines.join('\n'));
}

export async function stopServer(args: readonly string[], host: CommandHost): Promise<void> {
  refuseExtra(parseCommandLine(args, {}).operands);
  const stopped = await (await mstServer()).stopServer();
  host.emit(
    { stopped: stopped ?? null },
    stopped ? `-I- The server on port ${stopped.port} has stopped` : '-I- No server is running',
  );
}
