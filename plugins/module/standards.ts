// What byte 0 of a module says. The codes are SFF-8024's. Source: ethtool's sff-common.h.
import type { ModuleReport } from './report.js';

export const IDENTIFIERS: Partial<Record<number, Pick<ModuleReport, 'type' | 'standard'>>> = {
  0x03: { standard: 'SFF-8472', type: 'SFP' },
  0x0b: { standard: 'SFF-8472', type: 'DWDM-SFP' },
  0x0c: { standard: 'SFF-8636', type: 'QSFP' },
  0x0d: { standard: 'SFF-8636', type: 'QSFP+' },
  0x11: { standard: 'SFF-8636', type: 'QSFP28' },
  0x18: { standard: 'CMIS', type: 'QSFP-DD' },
  0x19: { standard: 'CMIS', type: 'OSFP' },
  0x1b: { standard: 'CMIS', type: 'DSFP' },
  0x1e: { standard: 'CMIS', type: 'QSFP with CMIS' },
  0x1f: { standard: 'CMIS', type: 'SFP-DD with CMIS' },
  0x20: { standard: 'CMIS', type: 'SFP with CMIS' },
};
