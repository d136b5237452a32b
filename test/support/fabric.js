// Runs shell scripts on an ibsim fabric with opensm, in their own namespaces.
//
//   host --1-- switch --2-- card 0: lid-3, ibdr-0.1.2
//   LID 1      LID 2  --3-- card 1: lid-4, ibdr-0.1.3 ...
//
// The cards of subnet 2 hang likewise from a second host. A step reaches them with SIM_HOST=host2.
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { boardFor } from '../../transports/sim/board.ts';
import { FIRST_LID } from '../../transports/sim/fabric/subnet.ts';
import { parseSpec } from '../../transports/sim/spec.ts';
import { program } from './needs.js';
import { LOADER, ROOT, scratch } from './paths.js';
import { jsonLines, run } from './run.js';

/** ibsim takes ten clients, and a step needs some. */
const MOST_CARDS = 6;
/** libumad2sim 0.10 fills the rest of each MAD that it delivers with stray memory. */
export const INTACT_BYTES = 224;
const NAMESPACES = ['--map-root-user', '--net', '--mount', '--pid', '--fork', '--kill-child'];

const preload = () =>
  readdirSync('/usr/lib')
    .map((folder) => `/usr/lib/${folder}/umad2sim/libumad2sim.so`)
    .find(existsSync);

/** For `needs`. */
export const fabric = () =>
  program('ibsim', 'ibsim-utils')() ||
  program('opensm', 'opensm')() ||
  program('ibnetdiscover', 'infiniband-diags')() ||
  (!preload() && 'needs libumad2sim.so, from the libumad2sim0 package') ||
  (run('unshare', [...NAMESPACES, 'true']).status !== 0 && 'needs the right to make namespaces');

function placed(cards) {
  const all = cards.map((card) => ({
    subnet: 1,
    traits: {},
    ...(typeof card === 'string' ? { name: card } : card),
  }));
  return all.map((card, index) => {
    const place = all.slice(0, index).filter(({ subnet }) => subnet === card.subnet).length;
    return { ...card, id: `card${index}`, index, lid: FIRST_LID + place, port: 2 + place };
  });
}

/** In the form that ibnetdiscover prints, from which ibsim takes the LIDs. */
function subnetText(subnet, cards) {
  const [host, hub] = [`host${subnet}`, `switch${subnet}`];
  const link = (port, peer, peerPort, own = '') =>
    `[${port}] "${peer}"[${peerPort}] # ${own}"${peer}" lid 0 4xQDR`;
  const adapter = (id, lid, port) => [
    `Hca 1 "${id}" # "${id} HCA-1"`,
    link(1, hub, port, `lid ${lid} lmc 0 `),
  ];
  const switchLine = (id, lid, managed) =>
    `Switch 8 "${id}" # "${id}" ${managed ? 'enhanced' : 'base'} port 0 lid ${lid} lmc 0`;
  const node = (vendor, device, lines) =>
    [`vendid=${vendor}`, `devid=0x${device.toString(16)}`, ...lines, '\n'].join('\n');
  const spokes = cards.map(({ id, port }) => link(port, id, 1));
  return [
    // Neither answers vendor MADs, so they are given another maker's id.
    node('0x1175', 0x7322, adapter(host, 1, 1)),
    node('0x1175', 0x7320, [switchLine(hub, 2), link(1, host, 1), ...spokes]),
    ...cards.map(({ name, index, id, lid, port, traits }) => {
      const spec = parseSpec(name);
      const lines =
        spec.chip.kind === 'adapter'
          ? adapter(id, lid, port)
          : [switchLine(id, lid, traits.managed), link(1, hub, port)];
      return node('0x2c9', boardFor(spec, index).pciId, lines);
    }),
  ].join('');
}

const script = (out, subnets, cards, steps) => `
  set -e
  for folder in /dev/infiniband /dev/mst /sys/bus/pci; do
    [ ! -d $folder ] || mount -n -t tmpfs hidden $folder
  done
  await() { for _ in {1..12000}; do eval "$1" && return; sleep 0.005; done; echo "gave up on: $1" >&2; exit 1; }
  ask() {
    for id in ${cards.map(({ id }) => id).join(' ')}; do : >${out}/$id.ask; done
    await '! compgen -G "${out}/*.ask" >/dev/null || { [ ! -e ${out}/died ] || exit 1; false; }'
  }
  ibsim -s -n ${out}/fabric.net >${out}/ibsim.log 2>&1 &
  await 'grep -q sim:out9 /proc/self/net/unix'
  export LD_PRELOAD=${preload()} SIM_HOST=host1
  for subnet in ${subnets.join(' ')}; do
    mkdir ${out}/sm$subnet
    SIM_HOST=host$subnet OSM_CACHE_DIR=${out}/sm$subnet OSM_TMP_DIR=${out}/sm$subnet \\
      opensm -o -F /dev/null -f ${out}/sm$subnet/log >/dev/null
  done
  # ibsim passes vendor MADs only to a client that is flagged as a subnet manager.
  for index in ${cards.map(({ index }) => index).join(' ')}; do
    { SIM_SET_ISSM=1 SIM_HOST=card$index "$FABRIC_NODE" --import "$FABRIC_LOADER" \\
        "$FABRIC_SCRIPT" $index ${out}/card$index || : >${out}/died; } &
    nodes="$nodes $!"
  done
  ask
  set +e
  ${Object.entries(steps)
    .map(
      ([name, command]) => `
      (set -o pipefail\n${command}\n) >${out}/${name}.stdout 2>${out}/${name}.stderr
      echo $? >${out}/${name}.exit; ask; cat ${out}/card*.status >${out}/${name}.cards`,
    )
    .join('\n')}
  ${cards.map(({ id }) => `: >${out}/${id}.stop`).join('; ')}
  wait $nodes; [ ! -e ${out}/died ]`;

/**
 * Runs each named step in turn, on one fabric and in one working folder. A card is a `sim:` name,
 * or `{ name, traits, subnet }`. Gives each step's `status`, `stdout`, `stderr`, and the state of
 * the `cards` after it, with the `mads` that they received from it.
 */
export function onFabric(cardList, steps, { env, ...options } = {}) {
  if (cardList.length > MOST_CARDS) throw new Error(`a fabric holds at most ${MOST_CARDS} cards`);
  const cards = placed(cardList);
  const subnets = [...new Set([1, ...cards.map(({ subnet }) => subnet)])];
  const text = subnets.map((each) =>
    subnetText(
      each,
      cards.filter(({ subnet }) => subnet === each),
    ),
  );
  const out = scratch({ 'fabric.net': text.join('') });
  const lab = run('unshare', [...NAMESPACES, 'bash', '-c', script(out, subnets, cards, steps)], {
    cwd: scratch(),
    // unshare ignores SIGTERM while it waits.
    killSignal: 'SIGKILL',
    env: {
      FABRIC_CARDS: JSON.stringify(cards),
      FABRIC_NODE: process.execPath,
      FABRIC_LOADER: LOADER,
      FABRIC_SCRIPT: join(ROOT, 'test/support/fabric-node.js'),
      MFTSH_LIBIBUMAD: '',
      MFTSH_IB_MAD_BYTES: String(INTACT_BYTES),
      XDG_STATE_HOME: scratch(),
      // A loaded machine must not pass for a lost MAD.
      MTCR_IB_TIMEOUT: '20000',
      ...env,
    },
    ...options,
  });
  if (lab.status !== 0) throw new Error(`the fabric ended with ${lab.status}: ${lab.stderr}`);
  let madsSoFar = 0;
  const results = Object.keys(steps).map((name) => {
    const read = (kind) => readFileSync(join(out, `${name}.${kind}`), 'utf8');
    const state = jsonLines(read('cards'));
    const madsBefore = madsSoFar;
    madsSoFar = state.reduce((sum, card) => sum + card.mads, 0);
    const [stdout, stderr] = [read('stdout'), read('stderr')];
    const mads = madsSoFar - madsBefore;
    return [name, { status: Number(read('exit')), stdout, stderr, cards: state, mads }];
  });
  return Object.fromEntries(results);
}
