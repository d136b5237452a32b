// A card's management agent: everything a fabric can do to it is a MAD.
import { hex } from '../../core/bits.js';
import {
  MAD_VERSION,
  MadClass,
  MadMethod,
  MadOffset,
  MadStatus,
  RETURNING,
  SmpAttribute,
  VendorAttribute,
  dataOf,
  isSmp,
} from '../../inband/mad.js';
import { CapabilityBit, GENERAL_INFO, NODE_INFO, SWITCH_INFO } from '../../inband/node-facts.js';
import type { Card } from '../card/card.js';
import { accessCrSpace } from './cr-space.js';
import { LeaseDesk } from './leases.js';
import { RegisterAgent } from './registers.js';
import { type NodeTraits, traitsOf } from './traits.js';

/** Returns the MAD status, having changed `data` in place. */
type Handler = (data: Buffer, modifier: number) => number;
type Methods = { get?: Handler; set?: Handler } | false;

/** Source: rdma-core infiniband-diags/vendstat.c. */
const VERSION_INFO = { revision: 0, deviceId: 2, psid: 48, version: 68 };
const { ok, unsupported } = MadStatus;

export class SimNode {
  readonly card: Card;
  readonly traits: NodeTraits;
  /** How many MADs have come. */
  mads = 0;
  /** The delay that each software reset asked for. The card restarts at once. */
  readonly resets: number[] = [];
  readonly #attributes: Partial<Record<number, Partial<Record<number, Methods>>>>;

  constructor(card: Card, chosen: Partial<NodeTraits> = {}) {
    this.card = card;
    const traits = (this.traits = { ...traitsOf(card.spec.chip), ...chosen });
    const isSwitch = card.spec.chip.kind !== 'adapter';
    const registers = new RegisterAgent(card);
    const leases = new LeaseDesk(card, traits);
    const crSpace = (madClass: number): Methods =>
      traits.crClasses.includes(madClass) && {
        get: (data, modifier) => accessCrSpace(card, 'get', madClass, data, modifier),
        set: (data, modifier) => accessCrSpace(card, 'set', madClass, data, modifier),
      };
    const smps: Record<number, Methods> = {
      [SmpAttribute.nodeInfo]: { get: (data) => this.#nodeInfo(data) },
      [SmpAttribute.switchInfo]: isSwitch && { get: (data) => this.#switchInfo(data) },
      [SmpAttribute.crSpace]: crSpace(MadClass.smp),
      [SmpAttribute.generalInfo]: traits.smpRegisters && {
        get: (data, part) => registers.generalInfo(data, part),
      },
      [SmpAttribute.accessRegister]: traits.smpRegisters && {
        set: (data) => registers.frame(data, MadClass.smp),
      },
      [SmpAttribute.semaphore]: traits.leases && {
        get: (data) => leases.describe(data),
        set: (data) => leases.operate(data),
      },
    };
    this.#attributes = {
      [MadClass.smp]: smps,
      [MadClass.directedSmp]: smps,
      [MadClass.vendor9]: { [VendorAttribute.crSpace]: crSpace(MadClass.vendor9) },
      [MadClass.vendorA]: {
        [VendorAttribute.classPortInfo]: { get: () => ok },
        [VendorAttribute.generalInfo]: { get: (data) => this.#generalInfo(data) },
        [VendorAttribute.softReset]: isSwitch && { set: (_, seconds) => this.#reset(seconds) },
        [VendorAttribute.crSpace]: crSpace(MadClass.vendorA),
        [VendorAttribute.accessRegister]: traits.vendorRegisters && {
          set: (data) => registers.frame(data, MadClass.vendorA),
        },
        [VendorAttribute.registerBlock]: traits.vendorRegisters && {
          get: (data, id) => registers.block(data, id),
        },
      },
    };
  }

  /** Turns a request into its answer, in place. False if the node stays silent. */
  answer(mad: Buffer): boolean {
    const { spec, referee } = this.card;
    const madClass = mad.readUInt8(MadOffset.class);
    const attribute = mad.readUInt16BE(MadOffset.attribute);
    const code = mad.readUInt8(MadOffset.method);
    // With no firmware running, the port never comes up.
    if (++this.mads > spec.unplugAfter || spec.recovery) return false;
    const key = BigInt(isSmp(madClass) ? this.traits.mKey : this.traits.vsKey);
    if (key !== 0n && mad.readBigUInt64BE(MadOffset.key) !== key) return false;
    const isRequest = code === MadMethod.get || code === MadMethod.set;
    const isCurrent = mad[0] === MAD_VERSION && mad[MadOffset.classVersion] === MAD_VERSION;
    if (!referee.expect(isRequest && isCurrent, `a MAD for ${hex(attribute)} had a bad header`)) {
      return false;
    }
    const methods = this.#attributes[madClass]?.[attribute] || {};
    const handler = code === MadMethod.get ? methods.get : methods.set;
    const status = handler?.(dataOf(mad), mad.readUInt32BE(MadOffset.modifier)) ?? unsupported;
    mad.writeUInt8(MadMethod.response, MadOffset.method);
    mad.writeUInt16BE(
      status | (madClass === MadClass.directedSmp ? RETURNING : 0),
      MadOffset.status,
    );
    return true;
  }

  #nodeInfo(data: Buffer): number {
    data.fill(0).writeUInt16BE(this.card.board.pciId, NODE_INFO.deviceId);
    return ok;
  }

  #switchInfo(data: Buffer): number {
    const flags = Number(this.traits.managed) << SWITCH_INFO.enhancedPort0;
    data.fill(0).writeUInt8(flags, SWITCH_INFO.flags);
    return ok;
  }

  #generalInfo(data: Buffer): number {
    const { board } = this.card;
    const { vendorRegisters, managedReset } = this.traits;
    data.fill(0).writeUInt16BE(board.revision, VERSION_INFO.revision);
    data.writeUInt16BE(board.pciId, VERSION_INFO.deviceId);
    data.write(board.psid, VERSION_INFO.psid);
    board.version.forEach((part, index) =>
      data.writeUInt32BE(part, VERSION_INFO.version + index * 4),
    );
    const capabilities =
      (Number(vendorRegisters) << CapabilityBit.registerMads) |
      (Number(managedReset) << CapabilityBit.managedReset);
    data.writeUInt32BE(capabilities, GENERAL_INFO.capabilities);
    return ok;
  }

  #reset(seconds: number): number {
    const { managed, managedReset } = this.traits;
    this.card.referee.expect(!managed || managedReset, 'a managed switch was sent a reset');
    this.resets.push(seconds);
    this.card.reset();
    return ok;
  }
}
