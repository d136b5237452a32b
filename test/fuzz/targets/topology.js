import { runIb } from '../../../plugins/mst/ib.ts';
import { fromTexts } from '../subjects.js';

const FABRIC = `# Initiated from node 0002c90000000010 port 0002c90000000012

vendid=0x2c9
devid=0xbd36
Switch 36 "S-0002c90000000001" # "leaf" base port 0 lid 3 lmc 0
[1] "H-0002c90000000010"[2](2c90000000012) # "host" lid 1 4xQDR
[7][ext 3] "S-0002c90000000002"[9][ext 1] # "spine" lid 17 4xQDR

vendid=0x2c9
devid=0xcb20
Switch 36 "S-0002c90000000002" # "spine" enhanced port 0 lid 17 lmc 0
[9] "S-0002c90000000001"[7] # "leaf" lid 3 4xQDR

vendid=0x2c9
devid=0x1017
Ca 2 "H-0002c90000000010" # "host"
[2](2c90000000012) "S-0002c90000000001"[1] # lid 1 lmc 0 "leaf" lid 3 4xQDR
`;

export function parsers() {
  const host = { emit() {}, warn() {} };
  const adding =
    (...flags) =>
    (path) =>
      runIb(['add', '--topo-file', path, ...flags], host);
  return { ibnetdiscover: { make: fromTexts(FABRIC), steps: [adding(), adding('--use-ibdr')] } };
}
