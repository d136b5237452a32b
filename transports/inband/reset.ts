// Source: mstflint mtcr_ul/mtcr_ib_ofed.c.
import type { Chip } from '../core/chips.js';
import { MftshError } from '../core/errors.js';
import type { NodeLink } from './link.js';
import { VendorAttribute } from './mad.js';
import { hasCapability, isManagedSwitch } from './node-facts.js';
import { resetDelaySeconds } from './settings.js';

/** Returns the delay in seconds. A switch that does not say whether it is managed is left alone. */
export function softReset(link: NodeLink, chip: Chip): number {
  const refuse = (problem: string, hint: string): never => {
    throw new MftshError('unsupported', `${link.device} ${problem}`, { hint });
  };
  if (chip.kind === 'adapter') {
    refuse(`is a ${chip.name}, and only a switch takes a software reset`, 'Restart its host.');
  }
  if (link.route.kind === 'directed') {
    refuse('is a directed route, which a reset cannot take', 'Name the switch as lid-N.');
  }
  const seconds = resetDelaySeconds();
  if (isManagedSwitch(link) && !hasCapability(link, 'managedReset')) {
    refuse(
      'is a managed switch, and its firmware does not allow a software reset',
      "Restart it from the switch's own management interface.",
    );
  }
  link.ask({
    carrier: 'vendorA',
    method: 'set',
    attribute: VendorAttribute.softReset,
    modifier: seconds,
    effect: 'certain',
    what: () => 'the software reset',
  });
  return seconds;
}
