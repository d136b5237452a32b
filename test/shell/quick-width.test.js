import stringWidth from 'string-width';
import t from 'tap';
import quickWidth from '../../shell/screens/quick-width.ts';

t.test('it agrees with string-width', async (t) => {
  const characters = Array.from({ length: 0x2600 }, (_, code) => String.fromCodePoint(code));
  const texts = [
    ...characters,
    '',
    '\x1b[36m47 °C ▁█\x1b[39m',
    '温度 47',
    '👍🏽',
    'e\u0301',
    '↔\ufe0f',
  ];
  t.strictSame(
    texts.filter((text) => quickWidth(text) !== stringWidth(text)),
    [],
  );
});
