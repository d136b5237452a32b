// mst ib add and mst ib del. Source of the names and messages: the MFT manual, appendices B and D.
import { basename } from 'node:path';
import {
  type AddedDevice,
  CHIPS,
  type CommandHost,
  type Flags,
  addedDevices,
  hasCode,
  hex,
  localPort,
  parseCommandLine,
  parseLocalPort,
  readUserText,
  refuseExtra,
  saveAddedDevices,
  usageError,
  withNearest,
} from '../contract/index.js';
import type { TopologyNode } from './ib-topology.js';

export const IB_USAGE = `ib add [HCA [PORT]]       name the nodes of the subnet on that port, or on the first active one
  --topo-file FILE        read the saved output of ibnetdiscover, and scan nothing
  --use-ibdr              name them by directed route, which needs no subnet manager
  --add-non-mlnx          include other vendors' nodes
  --discover-tool PATH    the ibnetdiscover to run
ib del                    forget all in-band devices`;

const TRANSPORT = 'inband';
const MELLANOX = 0x2c9;
const DISCOVERER = 'ibnetdiscover';
const PREFIXES = { Switch: 'SW', Ca: 'CA', Rt: 'RT' };
const ADD_FLAGS = {
  file: 'topo-file=',
  directed: 'use-ibdr',
  everyVendor: 'add-non-mlnx',
  tool: 'discover-tool=',
} as const;

type AddFlags = Flags<typeof ADD_FLAGS>;
type Choice = ReturnType<typeof parseLocalPort>;

interface Survey {
  readonly text: string;
  readonly source: string;
  /** The port that the subnet lies behind, as far as it is known. */
  readonly from: Choice;
}

const portName = ({ adapter, port }: Choice): string => [adapter ?? [], port ?? []].flat().join();

/** A saved topology can be added where there is no adapter, or before the port is up. */
function portIfAny(choice: Choice): Choice {
  try {
    return localPort(choice, 'directed');
  } catch (error) {
    if (hasCode(error, 'no-device', 'missing-dependency')) return choice;
    throw error;
  }
}

async function survey(flags: AddFlags, choice: Choice, host: CommandHost): Promise<Survey> {
  const { MAX_TOPOLOGY_BYTES, discover } = await import('./ib-discover.js');
  const { file, tool = DISCOVERER } = flags;
  if (basename(tool) !== DISCOVERER) {
    throw usageError(`--discover-tool ${tool} is not supported: mftsh reads only ${DISCOVERER}`);
  }
  if (file !== undefined) {
    if (tool !== DISCOVERER) throw usageError('--discover-tool runs nothing with --topo-file');
    const text = readUserText(file, 'the topology', MAX_TOPOLOGY_BYTES);
    return { text, source: file, from: portIfAny(choice) };
  }
  const from = localPort(choice, flags.directed ? 'directed' : 'lid');
  const args = ['-C', from.adapter, '-P', String(from.port)];
  host.heading(`-I- Discovering the fabric - Running: ${tool} ${args.join(' ')}`);
  const { topology, warnings } = await discover(tool, args);
  if (warnings.length > 0) {
    host.warn(
      `nodes may be missing. ${tool} warned ${warnings.length} times: ${warnings[0] ?? ''}`,
    );
  }
  return { text: topology, source: `the output of ${tool}`, from };
}

/** A description is any text that a node's owner chose, and a name must survive a shell. */
function nameOf({ kind, deviceId, description }: TopologyNode, address: string): string {
  const words = kind === 'Switch' ? '' : description.trim().replace(/[^\w.-]/g, '_');
  return `/dev/mst/${[PREFIXES[kind], `MT${deviceId}`, words, address].filter(Boolean).join('_')}`;
}

function chipOf({ deviceId }: TopologyNode): string | null {
  const chips = CHIPS.filter(({ pciIds }) => pciIds.includes(deviceId));
  return chips.map(({ name }) => name).join(' or ') || null;
}

async function add(args: readonly string[], host: CommandHost): Promise<void> {
  const { flags, operands } = parseCommandLine(args, ADD_FLAGS);
  const [adapter, port, ...extra] = operands;
  refuseExtra(extra);
  const choice = parseLocalPort(adapter, port);
  const { text, source, from } = await survey(flags, choice, host);
  const { directedRoutes, parseTopology } = await import('./ib-topology.js');
  const topology = parseTopology(text, source);
  const routes = flags.directed && directedRoutes(topology, source);
  const addressOf = ({ id, lid }: TopologyNode): string | undefined => {
    if (!routes) return lid === 0 ? undefined : `lid-${hex(lid, 4)}`;
    const route = routes.get(id);
    return route && `ibdr-${[0, ...route].join('.')}`;
  };

  const group = portName(from);
  const suffix = adapter === undefined ? '' : `,${group}`;
  const found = new Map<string, AddedDevice>();
  const wanted = topology.nodes.filter((node) => flags.everyVendor ?? node.vendorId === MELLANOX);
  for (const node of wanted) {
    const address = addressOf(node);
    if (address === undefined) continue;
    const name = nameOf(node, address) + suffix;
    found.set(name, { name, group, chip: chipOf(node), revision: null });
  }
  const unreached = wanted.filter((node) => addressOf(node) === undefined).length;
  if (unreached > 0) {
    const lack = routes ? 'no route' : 'no LID; --use-ibdr needs none';
    host.warn(`left out ${unreached} of ${wanted.length} nodes, which have ${lack}`);
  }

  const devices = [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  const others = addedDevices(TRANSPORT).filter(
    (each) => each.group !== group && !found.has(each.name),
  );
  saveAddedDevices(TRANSPORT, [...others, ...devices]);
  const added = devices.map(({ name }) => name);
  host.emit({ added }, `-I- Added ${added.length} in-band devices`);
}

function remove(args: readonly string[], host: CommandHost): void {
  refuseExtra(parseCommandLine(args, {}).operands);
  let removed: string[] = [];
  try {
    removed = addedDevices(TRANSPORT).map(({ name }) => name);
  } catch (error) {
    // This is also the way to be rid of a damaged list.
    if (!hasCode(error, 'bad-file')) throw error;
    host.warn(error.message);
  }
  saveAddedDevices(TRANSPORT, []);
  host.emit({ removed }, `-I- Removed ${removed.length} in-band devices`);
}

/** `args` are what follows "mst ib". */
export async function runIb(args: readonly string[], host: CommandHost): Promise<void> {
  const [action, ...rest] = args;
  if (action === 'add') await add(rest, host);
  else if (action === 'del') remove(rest, host);
  else {
    const problem = action === undefined ? 'Missing command' : `Unknown command: ib ${action}`;
    throw usageError(problem, {
      hint: withNearest(action ?? '', ['add', 'del'], 'Try "mst ib add" or "mst ib del".'),
    });
  }
}
