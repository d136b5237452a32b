// What some kernel drivers would do, most with a simulated card. Each gives the ioctl's `result`, as a
// number or an errno's name, the `bytes` for the caller, and whether the request `changes` anything.
import { Space } from '../../../transports/core/spaces.ts';
import { frameRequest } from '../../../transports/core/register-framing.ts';
import { OpenPorts } from '../../../transports/pci/open.ts';
import { cardPorts } from '../../../transports/sim/ports.ts';

export function i2cDev(card, { detail: address, sent, wanted }) {
  const bytes = Buffer.alloc(wanted);
  const result = card.i2c.wire.transfer(address, sent, bytes) ?? 0;
  return { result, bytes, changes: wanted === 0 && sent.length > 0 };
}

/**
 * As with chip_addr=0x50,0x51, but a register holds a byte, where the driver's holds a word.
 * Source: Linux drivers/i2c/i2c-stub.c.
 */
export function i2cStub() {
  const chips = new Map([0x50, 0x51].map((at) => [at, { memory: Buffer.alloc(256), next: 0 }]));
  return (_, { detail: address, sent, wanted }) => {
    const chip = chips.get(address);
    if (!chip) return { result: 'ENODEV' };
    chip.next = sent[0] ?? chip.next;
    for (const byte of sent.subarray(1)) chip.memory[chip.next++ & 0xff] = byte;
    const bytes = Buffer.alloc(wanted).map(() => chip.memory[chip.next++ & 0xff]);
    return { result: 0, bytes, changes: sent.length > 1 };
  };
}

const gateways = new Map();

/** Like the module, it drives the card's config space. Source: mstflint kernel/mst_main.c. */
export function accessDriver(card, { request, sent, fault }) {
  if (!gateways.has(card)) gateways.set(card, new OpenPorts(cardPorts(card)).config());
  const { access, cr } = gateways.get(card);
  const hasVsec = access === 'vsec';
  const dwords = new Uint32Array(new Uint8Array(sent).buffer);
  const bytes = Buffer.from(dwords.buffer);
  const [givenSpace, address, size] = dwords;
  const space = hasVsec ? givenSpace : Space.cr;
  const changes = request === 0x400cd102 || request === 0x410cd204;
  const move = (first, count) => {
    if (!cr.hasSpace(space)) throw new Error('no such space');
    const step = changes
      ? { kind: 'write', values: dwords.slice(first, first + count) }
      : { kind: 'read', count };
    dwords.set(cr.run([{ ...step, space, address }]), first);
  };
  try {
    switch (request) {
      case 0x8028d001:
        dwords.set([
          0,
          parseInt(card.board.pciAddress.slice(5, 7), 16),
          0,
          0,
          0,
          card.board.pciId,
          0x15b3,
          0,
          0,
          hasVsec ? 0xc0 : 0,
        ]);
        return { result: 0, bytes };
      case 0x800cd101:
      case 0x400cd102:
        move(2, 1);
        return { result: 0, bytes, changes };
      case 0x810cd203:
      case 0x410cd204:
        if (fault === 'old-module') return { result: 'EINVAL' };
        if (!hasVsec) return { result: 'EOPNOTSUPP' };
        // The module tells of a block that stopped part way by its count alone.
        if (fault === 'short-block' && size > 4) return { result: 4, changes };
        if (!card.referee.expect(size <= 256 && size % 4 === 0, 'a block overran the driver'))
          return { result: 'EFAULT' };
        move(3, size / 4);
        return { result: size, bytes, changes };
      default:
        return { result: 'EINVAL' };
    }
  } catch {
    // The module returns -1 for every failure of the gateway.
    return { result: 'EPERM', changes };
  }
}

/** Register statuses as command statuses: the reverse of mstflint's mtcr_ul/fwctrl.c. */
const COMMAND_STATUSES = { 0: 0, 4: 4, 6: 2, 7: 3, 8: 5, 0x24: 0x50 };

/** Source: Linux drivers/fwctl/mlx5/main.c. */
export function fwctl(card, { detail: scope, sent, wanted }) {
  if (sent.length < 16 || wanted < 16) return { result: 'EMSGSIZE' };
  const changes = sent.readUInt16BE(6) === 0;
  if (sent.readUInt16BE(0) !== 0x805 || scope > 3 || (!changes && scope < 1))
    return { result: 'EBADMSG' };
  const frame = frameRequest({
    id: sent.readUInt16BE(10),
    method: changes ? 'set' : 'get',
    data: sent.subarray(16),
  });
  card.firmware.accessRegister(frame);
  const bytes = Buffer.alloc(wanted);
  bytes[0] = COMMAND_STATUSES[frame[2] & 0x7f] ?? 1;
  if (bytes[0] === 0) frame.copy(bytes, 16, 20);
  else bytes.writeUInt32BE(0x5eed, 4);
  return { result: 0, bytes, changes };
}
