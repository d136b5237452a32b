// The port registers that mftsh itself uses, under the vendor's field names.
// Source: mstflint tools_layouts/adb/prm/hca/ext/register_access_table.adb.
import { type FieldPlace, type RegisterLayout, layout } from './register-layout.js';

const local_port: FieldPlace = [0x00, 16, 8];

export const PMLP = layout({
  name: 'PMLP',
  id: 0x5002,
  bytes: 0x40,
  fields: {
    width: [0x00, 0, 8],
    lp_msb: [0x00, 12, 2],
    local_port,
    module_0: [0x04, 0, 8],
    slot_index_0: [0x04, 8, 4],
  },
  indexes: ['local_port', 'lp_msb'],
});

export const PAOS = layout({
  name: 'PAOS',
  id: 0x5006,
  bytes: 0x10,
  fields: { oper_status: [0x00, 0, 4], admin_status: [0x00, 8, 4], local_port, ase: [0x04, 31, 1] },
  indexes: ['local_port'],
  writable: ['admin_status', 'ase'],
});
export const PortStatus = { up: 1, down: 2, failed: 4 } as const;

/** Bit n of its mask stands for register 0x5000 + 0x80 * group + n. */
export const PCAM = layout({
  name: 'PCAM',
  id: 0x507f,
  bytes: 0x50,
  fields: { access_reg_group: [0x00, 0, 8] },
  indexes: ['access_reg_group'],
});

type Halves<Name extends string> = `${Name}_high` | `${Name}_low`;

/** 64-bit counters, from their offsets. */
function wide<Name extends string>(
  offsets: Record<Name, number>,
): Record<Halves<Name>, FieldPlace> {
  const halves = Object.entries<number>(offsets).flatMap(([name, offset]) => [
    [`${name}_high`, [offset, 0, 32]],
    [`${name}_low`, [offset + 4, 0, 32]],
  ]);
  return Object.fromEntries(halves) as Record<Halves<Name>, FieldPlace>;
}

function counterGroup<Field extends string>(
  group: number,
  counters: Record<Field, FieldPlace>,
): RegisterLayout<Field | 'grp' | 'local_port'> {
  const head: Record<'grp' | 'local_port', FieldPlace> = { grp: [0x00, 0, 6], local_port };
  return {
    name: 'PPCNT',
    id: 0x5008,
    bytes: 0x100,
    fields: { ...head, ...counters },
    indexes: ['grp', 'local_port'],
    selector: ['grp', group],
  };
}

export const PPCNT_ETHERNET = counterGroup(
  0x00,
  wide({
    a_frames_transmitted_ok: 0x08,
    a_frames_received_ok: 0x10,
    a_frame_check_sequence_errors: 0x18,
    a_octets_transmitted_ok: 0x28,
    a_octets_received_ok: 0x30,
  }),
);

export const PPCNT_PHYSICAL = counterGroup(
  0x16,
  wide({ phy_symbol_errors: 0x18, phy_corrected_bits: 0x20 }),
);

/** These stop at their greatest value. Data is counted in dwords. */
export const PPCNT_INFINIBAND = counterGroup(0x20, {
  symbol_error_counter: [0x08, 16, 16],
  port_rcv_errors: [0x0c, 16, 16],
  port_xmit_data: [0x1c, 0, 32],
  port_rcv_data: [0x20, 0, 32],
  port_xmit_pkts: [0x24, 0, 32],
  port_rcv_pkts: [0x28, 0, 32],
});

export const PPCNT_INFINIBAND_WIDE = counterGroup(
  0x21,
  wide({
    symbol_error_counter: 0x08,
    port_rcv_errors: 0x20,
    port_xmit_data: 0x68,
    port_rcv_data: 0x70,
    port_xmit_pkts: 0x78,
    port_rcv_pkts: 0x80,
  }),
);

const INJECTION_HEAD = {
  status: [0x00, 0, 4],
  local_port,
  error_page: [0x00, 24, 4],
  error_type_admin: [0x04, 0, 8],
  error_type_cap: [0x04, 8, 8],
} as const;
const PTER = {
  name: 'PTER',
  id: 0x5055,
  bytes: 0x20,
  indexes: ['local_port', 'error_page'],
} as const;

/** The rate is mantissa * 10^-exp. The time is written in units of 10 ms, and 0xffff is for ever. */
export const PTER_BITS = layout({
  ...PTER,
  fields: {
    ...INJECTION_HEAD,
    error_type_oper: [0x04, 24, 4],
    ber_exp: [0x08, 0, 8],
    ber_mantissa: [0x08, 8, 4],
    error_injection_time: [0x08, 12, 16],
  },
  writable: ['error_type_admin', 'ber_exp', 'ber_mantissa', 'error_injection_time'],
  selector: ['error_page', 0],
});

/** The count reads back as the number of packets still to be spoilt. */
export const PTER_PACKETS = layout({
  ...PTER,
  fields: { ...INJECTION_HEAD, error_count: [0x08, 12, 5] },
  writable: ['error_type_admin', 'error_count'],
  selector: ['error_page', 1],
});

export const PacketError = { none: 0, icrc: 1, vcrc: 2 } as const;
export const BitError = { none: 0, raw: 1, effective: 2 } as const;
export const InjectionStatus = { ok: 0, noInjector: 2, portDown: 3, badRate: 4 } as const;
