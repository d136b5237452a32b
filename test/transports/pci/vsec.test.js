// What the simulated chips never do: refuse an address with a syndrome.
import t from 'tap';
import { GatewayCrSpace } from '../../../transports/core/gateway.ts';
import { VsecGateway } from '../../../transports/pci/vsec.ts';

/** A gateway at offset 0, on which each space has only the given addresses. */
function chipWith(spaces) {
  const registers = { 4: 0, 8: 7, 12: 0, 16: 0, 20: 0 };
  const config = {
    read: (offset) => registers[offset],
    readPair: (offset, into) => into.set([registers[offset], registers[offset + 4]]),
    write(offset, value) {
      registers[offset] = value;
      const space = spaces[registers[4] & 0xffff];
      if (offset === 4) registers[4] = (value & 0xffff) | (space ? 1 << 29 : 0);
      if (offset !== 16) return;
      registers[16] = value + (value in space ? 0x80000000 : 0xc0000000);
      registers[20] = space[value] ?? 0xbad;
      if (!(value in space)) registers[4] |= 3 << 24;
    },
  };
  return { cr: new GatewayCrSpace(new VsecGateway('card', config, 0)), registers };
}

t.test('an address out of range is retried in the twin space', async (t) => {
  const { cr, registers } = chipWith({ 2: { 0x10: 1 }, 0x102: { 0x20: 2 } });
  t.strictSame([cr.read(0x20), cr.read(0x10)], [2, 1]);
  t.throws(() => cr.read(0x30), {
    message: 'card refused address 0x30 in space 0x2: out of range',
  });
  t.equal(registers[12], 0, 'the semaphore is free');
});
