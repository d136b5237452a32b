// Port state, counters and error injection. Spectrum is Ethernet, and the rest are InfiniBand.
import { lowBits } from '../../core/bits.js';
import {
  BitError,
  InjectionStatus,
  PAOS,
  PMLP,
  PPCNT_ETHERNET,
  PPCNT_INFINIBAND,
  PPCNT_INFINIBAND_WIDE,
  PPCNT_PHYSICAL,
  PTER_BITS,
  PTER_PACKETS,
  PacketError,
  PortStatus,
} from '../../core/port-registers.js';
import { RegisterStatus } from '../../core/register-framing.js';
import { type RegisterLayout, decode, encode } from '../../core/register-layout.js';
import { MPCNT } from '../../core/registers.js';
import { type Direction, Link, PACKET_BYTES } from './link.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import { Message } from './trace-strings.js';
import type { Tracer } from './tracer.js';

interface Port {
  readonly number: number;
  readonly out: Direction;
  readonly in: Direction;
}
type PortMethod = (port: Port, data: Buffer) => void;

const { ok, badParameter } = RegisterStatus;
const FOR_EVER = 0xffff;
const LEAST_EXPONENT = 4;

function perPort(
  link: Link,
  leastBytes: number,
  get: PortMethod,
  set?: PortMethod,
): RegisterHandler {
  const method =
    (run: PortMethod) =>
    (data: Buffer): number => {
      const { local_port, lp_msb } = decode(PMLP, data);
      const number = (lp_msb << 8) | local_port;
      const found = link.at(number);
      if (found) run({ number, ...found }, data);
      return found ? ok : badParameter;
    };
  return { leastBytes, get: method(get), ...(set && { set: method(set) }) };
}

function totals(port: Port, isEthernet: boolean): Record<string, number> {
  const [sent, good, errors] = [port.out.sent, port.in.sent - port.in.spoilt, port.in.spoilt];
  const phy_symbol_errors = Math.round(port.in.bitErrors);
  return isEthernet
    ? {
        phy_symbol_errors,
        a_frames_transmitted_ok: sent,
        a_frames_received_ok: good,
        a_octets_transmitted_ok: sent * PACKET_BYTES,
        a_octets_received_ok: good * PACKET_BYTES,
      }
    : {
        phy_symbol_errors,
        symbol_error_counter: phy_symbol_errors,
        port_rcv_errors: errors,
        port_xmit_pkts: sent,
        port_rcv_pkts: good,
        port_xmit_data: (sent * PACKET_BYTES) / 4,
        port_rcv_data: (good * PACKET_BYTES) / 4,
      };
}

function counters(isEthernet: boolean): PortMethod {
  const groups: RegisterLayout[] = [
    PPCNT_ETHERNET,
    PPCNT_PHYSICAL,
    PPCNT_INFINIBAND,
    PPCNT_INFINIBAND_WIDE,
  ];
  return (port, data) => {
    const { grp } = decode(PPCNT_ETHERNET, data.fill(0, 8));
    const group = groups.find(({ selector }) => selector?.[1] === grp);
    if (!group) return;
    for (const [name, total] of Object.entries(totals(port, isEthernet))) {
      const [narrow, high] = [group.fields[name], group.fields[`${name}_high`]];
      if (narrow) encode(group, { [name]: Math.min(total, lowBits(narrow[2])) }, data);
      if (high) data.writeBigUInt64BE(BigInt(total), high[0]);
    }
  };
}

function injection(link: Link, isEthernet: boolean, tracer: Tracer): RegisterHandler {
  // No documented type spoils a plain Ethernet frame.
  const packetTypes = isEthernet ? PacketError.none : PacketError.icrc | PacketError.vcrc;
  const get: PortMethod = ({ out }, data) => {
    if (decode(PTER_BITS, data.fill(0, 4)).error_page === 1) {
      const error_type_admin = out.toSpoil > 0 ? PacketError.icrc : PacketError.none;
      encode(
        PTER_PACKETS,
        { error_type_cap: packetTypes, error_type_admin, error_count: out.toSpoil },
        data,
      );
    } else {
      const error_type_oper = Number(out.bitErrorSecondsLeft > 0);
      encode(
        PTER_BITS,
        { error_type_cap: BitError.raw | BitError.effective, error_type_oper },
        data,
      );
    }
  };
  const set: PortMethod = ({ number, out }, data) => {
    const { error_page, error_type_admin, ber_exp, ber_mantissa, error_injection_time } = decode(
      PTER_BITS,
      data,
    );
    let status: number = InjectionStatus.ok;
    if (error_type_admin !== 0 && !link.isUp) {
      status = InjectionStatus.portDown;
    } else if (error_page === 1) {
      out.toSpoil = error_type_admin & packetTypes ? decode(PTER_PACKETS, data).error_count : 0;
      tracer.log(Message.injectionArmed, number, out.toSpoil);
    } else if (error_type_admin !== 0 && ber_exp < LEAST_EXPONENT) {
      status = InjectionStatus.badRate;
    } else {
      const seconds = error_injection_time === FOR_EVER ? Infinity : error_injection_time / 100;
      out.bitErrorRate = ber_mantissa / 10 ** ber_exp;
      out.bitErrorSecondsLeft = error_type_admin === BitError.none ? 0 : seconds;
    }
    data.writeUInt8((data.readUInt8(3) & 0xf0) | status, 3);
  };
  return perPort(link, PTER_BITS.bytes, get, set);
}

export function portHandlers({ spec }: CardParts, tracer: Tracer): RegisterHandlers {
  const link = new Link(spec.faults.has('idle-ports'));
  const isEthernet = spec.chip.key.startsWith('spectrum');
  const statusOf = (isUp: boolean): number => (isUp ? PortStatus.up : PortStatus.down);
  const getState: PortMethod = ({ out }, data) =>
    void encode(
      PAOS,
      { oper_status: statusOf(link.isUp), admin_status: statusOf(out.enabled) },
      data.fill(0, 4),
    );
  const setState: PortMethod = ({ number, out }, data) => {
    const { ase, admin_status } = decode(PAOS, data);
    if (ase === 1) out.enabled = admin_status !== PortStatus.down;
    tracer.log(Message.adminStatus, number, statusOf(out.enabled));
  };
  const lanes: PortMethod = ({ number }, data) => {
    const cage = spec.cageMap[number - 1] ?? null;
    encode(PMLP, { width: cage === null ? 0 : 4, module_0: cage ?? 0 }, data);
  };
  const handlers: RegisterHandlers = new Map([
    [PAOS.id, perPort(link, PAOS.bytes, getState, setState)],
    [PMLP.id, perPort(link, PMLP.bytes, lanes)],
    [PPCNT_ETHERNET.id, perPort(link, PPCNT_ETHERNET.bytes, counters(isEthernet))],
    // The simulated PCIe link is flawless.
    [MPCNT.id, { leastBytes: MPCNT.bytes, get: (data) => (data.fill(0, 8), ok) }],
  ]);
  if (spec.faults.has('no-cage-map')) handlers.delete(PMLP.id);
  return spec.faults.has('no-injection')
    ? handlers
    : handlers.set(PTER_BITS.id, injection(link, isEthernet, tracer));
}
