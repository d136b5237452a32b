// The registers that the simulated firmware answers. It refuses all others, and on ConnectX-3
// everything that no public source shows that generation answering.
import { insert } from '../../core/bits.js';
import { MCIA_LONG_FEATURE } from '../../core/module-registers.js';
import { PCAM } from '../../core/port-registers.js';
import { RegisterStatus } from '../../core/register-framing.js';
import {
  type FieldPlace,
  type RegisterLayout,
  capabilityPlace,
  decode,
  encode,
} from '../../core/register-layout.js';
import { MCAM, MGIR, MGIR_PSID } from '../../core/registers.js';
import { MFAI, MFRL, MLOCK, MVTS, MVTS_STAMP_OFFSET } from '../../core/update-registers.js';
import type { FlashArray } from './flash-array.js';
import { flashHandlers } from './flash-registers.js';
import { moduleHandlers, takesLongTransfers } from './module-registers.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import { portHandlers } from './port-registers.js';
import { resourceHandlers } from './resource-dump.js';
import { lockRegister } from './secure-host.js';
import { sensorHandlers } from './sensors.js';
import { tracerHandlers } from './tracer-registers.js';
import type { Tracer } from './tracer.js';
import { updateHandlers } from './update-registers.js';

const { ok } = RegisterStatus;

function generalInformation({ board }: CardParts): RegisterHandler {
  const [extended_major, extended_minor, extended_sub_minor] = board.version;
  const fields = {
    device_id: board.pciId,
    device_hw_revision: board.revision,
    hw_dev_id: board.hardwareId,
    manufacturing_base_mac_47_32: Number(board.mac >> 32n),
    manufacturing_base_mac_31_0: Number(board.mac & 0xffffffffn),
    secured: Number(board.update === 'secure'),
    signed_fw: Number(board.update === 'secure'),
    extended_major,
    extended_minor,
    extended_sub_minor,
  };
  return {
    leastBytes: 0x60,
    get(data) {
      encode(MGIR, fields, data.fill(0)).write(board.psid, MGIR_PSID.offset, MGIR_PSID.bytes);
      return ok;
    },
  };
}

/** Firmware takes note, and nothing that a host can see comes of it until the reset. */
const acknowledged = ({ bytes }: RegisterLayout): RegisterHandler => ({
  leastBytes: bytes,
  set: () => ok,
});

function timestamp({ spec }: CardParts): RegisterHandler {
  return {
    leastBytes: MVTS.bytes,
    get: (data) => (data.fill(Number(spec.faults.has('timestamp')), MVTS_STAMP_OFFSET), ok),
  };
}

/** PCAM and MCAM: the registers of a group, from `base` on, that have a handler. */
function capabilities(
  register: RegisterLayout<'access_reg_group'>,
  base: number,
  handlers: RegisterHandlers,
  features: readonly FieldPlace[] = [],
): RegisterHandler {
  return {
    leastBytes: MCAM.bytes,
    get(data) {
      const first = base + 0x80 * decode(register, data).access_reg_group;
      data.fill(0, 4);
      for (let bit = 0; bit < 0x80; bit++) {
        const [offset, place] = capabilityPlace(bit);
        data.writeUInt32BE(
          insert(data.readUInt32BE(offset), place, 1, Number(handlers.has(first + bit))),
          offset,
        );
      }
      for (const [offset, bit] of features)
        data.writeUInt32BE(insert(data.readUInt32BE(offset), bit, 1, 1), offset);
      return ok;
    },
  };
}

export function registerHandlers(
  parts: CardParts,
  flash: () => FlashArray,
  tracer: Tracer,
): RegisterHandlers {
  const { chip, faults } = parts.spec;
  const handlers = flashHandlers(parts, () => (faults.has('no-flash') ? null : flash()), tracer);
  handlers.set(MGIR.id, generalInformation(parts));
  if (chip.image === 'FS2') return handlers;
  if (chip.kind === 'adapter')
    handlers
      .set(MVTS.id, timestamp(parts))
      .set(MFAI.id, acknowledged(MFAI))
      .set(MFRL.id, acknowledged(MFRL));
  if (chip.key !== 'connectib') handlers.set(MLOCK.id, lockRegister(parts));
  const later = [
    sensorHandlers(parts, tracer),
    portHandlers(parts, tracer),
    tracerHandlers(parts, tracer),
    resourceHandlers(parts),
    ...(parts.board.update === 'legacy' ? [] : [updateHandlers(parts, flash)]),
    moduleHandlers(parts),
  ];
  for (const [id, handler] of later.flatMap((each) => [...each])) handlers.set(id, handler);
  const features = takesLongTransfers(parts) ? [MCIA_LONG_FEATURE] : [];
  return handlers
    .set(MCAM.id, capabilities(MCAM, 0x9000, handlers, features))
    .set(PCAM.id, capabilities(PCAM, 0x5000, handlers));
}
