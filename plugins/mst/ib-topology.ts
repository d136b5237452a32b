// Reads the output of ibnetdiscover. Source: rdma-core infiniband-diags/ibnetdiscover.c.
import { MftshError } from '../contract/index.js';

interface FabricLink {
  readonly port: number;
  readonly portGuid: bigint | undefined;
  /** The id of the node at the other end. */
  readonly peer: string;
}

export interface TopologyNode {
  readonly kind: 'Switch' | 'Ca' | 'Rt';
  /** A letter and the GUID, as in `S-0002c90200415190`. */
  readonly id: string;
  readonly vendorId: number;
  readonly deviceId: number;
  readonly description: string;
  /** That of its first port that has one. 0 if no subnet manager has reached it. */
  lid: number;
  readonly links: FabricLink[];
}

interface Topology {
  readonly nodes: readonly TopologyNode[];
  /** Where the discovery started. */
  readonly origin: { readonly nodeGuid: bigint; readonly portGuid: bigint } | undefined;
}

const LONGEST_LINE = 1024;
const MOST_HOPS = 63;
const LAST_UNICAST_LID = 0xbfff;
const ORIGIN = /^# Initiated from node ([\da-f]{1,16}) port ([\da-f]{1,16})$/i;
const ID = /^(vendid|devid)\s*=\s*(0x[\da-f]{1,8})\b/i;
const NODE = /^(Switch|Ca|Rt)\s+\d+\s+"([SHR]-[\da-fA-F]{16})"\s+#\s*"(.*?)"([^"#]*)(?:#.*)?$/;
const LINK = /^\[(\d{1,3})\](?:\[ext \d+\])?(?:\(([\da-fA-F]{1,16})\))?\s*"([^"]+)"[^#]*#(.*)$/;

const guidOf = (digits: string): bigint => BigInt(`0x${digits}`);

/** Lines of other kinds, such as warnings and chassis headings, are passed over. */
export function parseTopology(text: string, source: string): Topology {
  const nodes: TopologyNode[] = [];
  let origin: Topology['origin'];
  let ids: { vendid?: number; devid?: number } = {};
  for (const [index, line] of text
    .split('\n')
    .map((each) => each.trim())
    .entries()) {
    const refuse = (problem: string): never => {
      throw new MftshError('bad-file', `${source}, line ${index + 1}: ${problem}`);
    };
    const lidIn = (remark: string, pattern: RegExp): number => {
      const lid = Number(pattern.exec(remark)?.[1] ?? refuse('it has no "lid N lmc N"'));
      return lid <= LAST_UNICAST_LID ? lid : refuse(`${lid} is not a LID`);
    };
    if (line.length > LONGEST_LINE) refuse(`it is longer than ${LONGEST_LINE} characters`);
    const [, nodeGuid, portGuid] = ORIGIN.exec(line) ?? [];
    if (nodeGuid && portGuid) origin = { nodeGuid: guidOf(nodeGuid), portGuid: guidOf(portGuid) };
    const [, idName, idValue] = ID.exec(line) ?? [];
    if (idName) ids = { ...ids, [idName.toLowerCase()]: Number(idValue) };

    if (/^(Switch|Ca|Rt)\s/.test(line)) {
      const [, kind, id = '', description = '', remark = ''] =
        NODE.exec(line) ?? refuse('it is not a node as ibnetdiscover writes one');
      nodes.push({
        kind: kind as TopologyNode['kind'],
        id,
        vendorId: ids.vendid ?? refuse('the node has no vendid line'),
        deviceId: ids.devid ?? refuse('the node has no devid line'),
        description,
        lid: kind === 'Switch' ? lidIn(remark, /\bport 0\s+lid\s+(\d+)\s+lmc/) : 0,
        links: [],
      });
      ids = {};
    } else if (/^\[\d+\]/.test(line)) {
      const node = nodes.at(-1) ?? refuse('a port comes before any node');
      const [, port, guid, peer = '', remark = ''] =
        LINK.exec(line) ?? refuse('it is not a port as ibnetdiscover writes one');
      node.links.push({ port: Number(port), portGuid: guid ? guidOf(guid) : undefined, peer });
      if (node.kind !== 'Switch') node.lid ||= lidIn(remark, /^\s*lid\s+(\d+)\s+lmc/);
    }
  }
  if (nodes.length > 0) return { nodes, origin };
  throw new MftshError('bad-file', `${source} describes no node`, {
    hint: 'It must be the plain output of ibnetdiscover.',
  });
}

/** The exit ports of a shortest route to each node, by id. Only switches pass a MAD on. */
export function directedRoutes({ nodes, origin }: Topology, source: string): Map<string, number[]> {
  const start = nodes.find(({ id }) => guidOf(id.slice(2)) === origin?.nodeGuid);
  if (!start) {
    throw new MftshError('bad-file', `${source} does not say where the discovery started`, {
      hint: 'Directed routes need its "# Initiated from node" line.',
    });
  }
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const routes = new Map<string, number[]>([[start.id, []]]);
  // A map's iterator also visits what is added meanwhile.
  for (const [id, route] of routes) {
    const node = byId.get(id);
    for (const { port, portGuid, peer } of node?.links ?? []) {
      const isExit = node?.kind === 'Switch' || (node === start && portGuid === origin?.portGuid);
      if (isExit && !routes.has(peer) && route.length < MOST_HOPS)
        routes.set(peer, [...route, port]);
    }
  }
  return routes;
}
