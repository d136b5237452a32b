import { mstflint, program } from '../support/needs.js';
import { VENDOR_DATA, scratch, scratchFile } from '../support/paths.js';
import {
  countReplies,
  inBackground,
  inServedLab,
  loggingReplies,
  overSsh,
  sshd,
} from '../support/remote-rig.js';
import { median, printed, timesFaster } from './measure.js';

export const needs = [sshd, mstflint, program('mstmtserver', 'mstflint')];

const ROUNDS = 7;
const CARD = '/sys/bus/pci/devices/0000:7e:00.0';
const count = (most) => ({ text: `at most ${most}`, holds: (_, ours) => ours <= most });

/** The leanest client that waits for each reply. It prints its milliseconds. */
const ONE_AT_A_TIME = `
  const addresses = JSON.parse(require('node:fs').readFileSync('addresses.json'));
  const requests = addresses.map((address) => 'R ' + address + '\\0');
  const socket = require('node:net').connect({ host: '127.0.0.1', port: 23108, noDelay: true });
  let next = 0, start;
  socket.on('data', () => {
    start ??= performance.now();
    if (next < requests.length) return socket.write(requests[next++]);
    console.log(performance.now() - start);
    socket.destroy();
  }).write('O 1 card\\0');`;

/** A plain file stands for the BAR, so that the link is all that is timed. */
function againstVendorServer() {
  const image = Buffer.alloc(1 << 20);
  image.writeUInt32BE(0x20d, 0xf0014);
  const config = Buffer.alloc(256);
  config.writeUInt32LE(0x101715b3);
  const files = {
    vendor: '0x15b3\n',
    device: '0x1017\n',
    numa_node: '-1\n',
    config,
    resource0: image,
  };
  const devices = scratch(
    Object.fromEntries(Object.entries(files).map(([name, data]) => [`0000:7e:00.0/${name}`, data])),
  );
  const dump = `dev.name; const start = performance.now(), blocks = await dev.dump.cr({ list: "list.csv" }), ms = performance.now() - start;
    const addresses = blocks.flatMap(({ address, values }) => values.map((_, at) => address + at * 4));
    (await import("node:fs")).writeFileSync("addresses.json", JSON.stringify(addresses)); print(String(ms))`;
  const turns = Array.from({ length: ROUNDS }, (_, round) => [
    [`ours${round}`, `mftsh -d 127.0.0.1:23108,card -e '${dump}'`],
    [`peer${round}`, `node ${scratchFile('peer.cjs', ONE_AT_A_TIME)}`],
  ]);
  const seen = inServedLab(
    ['sim:cx5'],
    // The server maps only the first MiB.
    {
      list: `grep -E '^0x0*[0-9a-e]?[0-9a-f]{1,4},' ${VENDOR_DATA}/ConnectX5.csv >list.csv`,
      ...Object.fromEntries(turns.flat()),
    },
    {
      start: `mount -n --bind ${devices} /sys/bus/pci/devices
        ${inBackground(`mstmtserver -dev ${CARD}/resource0`)}
        wait_for 'listening :23108'`,
    },
  );
  const medianOf = (side) => median(turns.map((_, round) => printed(seen[side + round])));
  return { ours: medianOf('ours'), peer: medianOf('peer') };
}

export async function* rows() {
  const trips = (name, args) =>
    `${loggingReplies(name)} mftsh ${args} >${name}.out && ${countReplies(name)}`;
  const seen = overSsh(['sim:cx5'], {
    one: trips('one', `-d $CARD -e 'dev.temp.read()'`),
    two: trips('two', `-d $CARD -e 'dev.temp.read(); dev.temp.read()'`),
    batches: `mftsh -d $LOCAL --record log mstdump >/dev/null && grep -c '"call"' log`,
    dump: trips('dump', 'mstdump $CARD'),
  });
  const unit = 'round trips';
  yield {
    what: 'A register get over ssh',
    unit,
    ours: printed(seen.two) - printed(seen.one),
    peer: 1,
    peerName: 'the least',
    floor: 1,
    floorName: 'one request',
    target: count(1),
  };
  yield {
    what: '`mstdump`, ConnectX-5, over ssh',
    unit,
    ours: printed(seen.dump),
    peer: printed(seen.batches),
    peerName: 'calls of a local dump',
    target: count(30),
  };
  yield {
    what: 'A dump through `mstmtserver`',
    unit: 'ms',
    peerName: 'one request at a time',
    target: timesFaster(1.4),
    ...againstVendorServer(),
  };
}
