import { isAligned, findAlignedLayout } from '../../../core/detect/aligned/detect.ts';
import { alignedRows } from '../../../core/formats/aligned/rows.ts';
import { scratchFile } from '../../support/scratch.ts';

const textOf = (...lines) => `${lines.join('\n')}\n`;

/** Each line's cells, joined by `|`. */
async function read(text, notes = []) {
  expect(isAligned(text)).toBe(true);
  const rows = [];
  const file = { path: scratchFile('feed.txt', text), name: 'feed.txt' };
  const found = [];
  for await (const batch of alignedRows(file, 'utf-8', await findAlignedLayout(file, 'utf-8'), found))
    rows.push(...batch.map((cells) => cells.join('|')));
  notes.push(...found.map(({ message }) => message));
  return rows;
}

/** Each case lists its lines, and after `→` the cells expected of each. */
test.each(
  Object.entries({
    'prose, units, flags and a trailing word': `
Hilltop station, 25m above the sea, Lat 51.4 Lon -0.4 → Hilltop station, 25m above the sea, Lat 51.4 Lon -0.4
Missing data is marked by  --- in the table below. → Missing data is marked by  --- in the table below.
  year  mm   frost    sun → year|mm|frost|sun|
              days  hours → ||days|hours|
  2020   9   ---    168.9 → 2020|9|---|168.9|
  2020  10       0   51.6 → 2020|10|0|51.6|
  2020  11       2   44.6* → 2020|11|2|44.6*|
  2020  12       7    ---  → 2020|12|7|---|
  2021   1      12   29.4#  Provisional → 2021|1|12|29.4#|Provisional`,
    'names with spaces, rules and empty cells': `
Station name          Height   Rain   Snow → Station name|Height|Rain|Snow
--------------------  ------  -----  ----- → 
New York                  10   12.5        → New York|10|12.5|
Chicago                  181           3.0 → Chicago|181||3.0
Route 66 North Summit  2,200    0.5   40.5 → Route 66 North Summit|2,200|0.5|40.5
Korea, Rep.               38    1.5    2.0 → Korea, Rep.|38|1.5|2.0
 → 
Source: the weather office, 3 March 2021 → Source: the weather office, 3 March 2021`,
    'left-aligned text': `
Code  Name            Region → Code|Name|Region
AD    Andorra         Southern Europe → AD|Andorra|Southern Europe
NZ    New Zealand     Oceania → NZ|New Zealand|Oceania
AQ    Antarctica → AQ|Antarctica|`,
    'a header in a comment': `
# Readings from buoy 7, in UTC. → # Readings from buoy 7, in UTC.
#YY  MM WSPD   PRES → YY|MM|WSPD|PRES
#yr  mo  m/s    hPa → yr|mo|m/s|hPa
2024 01  5.0 1013.2 → 2024|01|5.0|1013.2
2024 02 12.5  998.0 → 2024|02|12.5|998.0`,
    'no header': `
1749 01   96.7  -1 → 1749|01|96.7|-1
1749 02  104.3  -1 → 1749|02|104.3|-1
1749 03    6.7  12 → 1749|03|6.7|12`,
    'an empty column, and columns that alternate': `
day  debit  credit  fee  total → day|debit|credit|fee|total
  1    5.0                 5.0 → 1|5.0|||5.0
  2            2.0         3.0 → 2||2.0||3.0
  3    1.0                 4.0 → 3|1.0|||4.0`,
    'a date with its time': `
time               level → time|level
2024-01-01 00:00    1.25 → 2024-01-01 00:00|1.25
2024-01-01 01:00   -0.50 → 2024-01-01 01:00|-0.50`,
    'values that overflow or touch': `
year    a     b → year|a|b
2019  1.5   2.5 → 2019|1.5|2.5
2020  1.5-999.9 → 2020|1.5|-999.9
2021  2.5   3.5 → 2021|2.5|3.5
2022  2.5   4.5 → 2022|2.5|4.5
2023 123456789.5 7.5 → 2023|123456789.5|7.5`,
    'a title with numbers above a sparse column': `
Monthly report for 2024, station 12 → Monthly report for 2024, station 12
 → 
Height  Code  Mean temp → Height|Code|Mean temp
    50  N → 50|N|
    22  AA        17.28 → 22|AA|17.28
    50  QQ → 50|QQ|
     7  QQ → 7|QQ|`,
    'columns one space from the longest name': `
Day        Place          Flag  Rain → Day|Place|Flag|Rain
2024-01-01 Rio de Janeiro E      1.5 → 2024-01-01|Rio de Janeiro|E|1.5
2024-01-02 Oslo                  2.5 → 2024-01-02|Oslo||2.5
2024-01-03 "Big" Lake            0.5 → 2024-01-03|"Big" Lake||0.5
2024-01-04 Lima           P      3.5 → 2024-01-04|Lima|P|3.5
2024-01-05 Chad                      → 2024-01-05|Chad||`,
    'a repeated header': `
Year  Jan  Feb → Year|Jan|Feb
1999   10   11 → 1999|10|11
2000   12   13 → 2000|12|13
Year  Jan  Feb → 
2001   14   15 → 2001|14|15`,
    'single spaces': `
city year count → city|year|count
Oslo 2020 5 → Oslo|2020|5
New York 2021 1200 → New York|2021|1200
"Area 51" 2021 NA → Area 51|2021|NA
Rome 2022 33 → Rome|2022|33`,
    'wide gaps that do not line up': `
name  count → name|count
Upper Hutt  5 → Upper Hutt|5
Oslo  1200 → Oslo|1200
Rio de Janeiro  33 → Rio de Janeiro|33`,
  }),
)('%s', async (_, table) => {
  const lines = table
    .split('\n')
    .slice(1)
    .map((line) => line.split(/ → ?/));
  expect(await read(textOf(...lines.map(([line]) => line)))).toEqual(lines.map(([, cells]) => cells));
});

test('a column that is first filled late in a long file is found', async () => {
  const rows = await read(
    textOf('   n     a     b', ...Array(2500).fill('   1         2.5'), '   2   7.5   3.5  late'),
  );
  expect([rows[0], rows[1], rows.at(-1)]).toEqual(['n|a|b|', '1||2.5|', '2|7.5|3.5|late']);
});

test('short rows that do not line up get a note', async () => {
  const notes = [];
  await read(textOf('year a b', '2019 1 2', '2020 10 20', '2021 100 2', '2022 5'), notes);
  expect(notes).toEqual([expect.stringContaining('1 short row, first on line 5')]);
});

test.each([
  ['inside a number', 'year   rain\n2019   12.5\n2020  100.5\n2021  10'],
  ['after a cell', 'year a b\n2019 1 2\n2020 10 20\n2021 3 4\n2022 5'],
])('a file that ends %s is refused', async (_, text) => {
  await expect(read(text)).rejects.toThrow(/feed.txt, line \d: the file ends in the middle of a row/);
});

test.each([
  ['CSV', textOf('name,count', 'New York,5', 'San Jose,7', 'Las Vegas,9')],
  ['CSV with times', textOf('start time,n', '2024-01-01 00:00,5', '2024-01-01 01:00,7', '2024-01-01 02:00,9')],
  ['CSV whose commas could be decimal', textOf('report month,n', 'Jan 2020,5', 'Feb 2020,7', 'Mar 2020,9')],
  ['CSV under a long aligned preamble', textOf(...Array(450).fill('Sensor   7   12'), ...Array(900).fill('1,5'))],
  ['CSV under a banner', textOf(`${'-='.repeat(60)} Report`, 'day,n', '1,5', '2,7')],
  ['padded CSV', textOf('year,  a,    b', '2019,  1,  2.5', '2020,  2,  3.5', '2021,  3,  4.5')],
  ['padded semicolons', textOf('year;   a', '2019;   1', '2020;   2', '2021;   3')],
  ['tabs', textOf('year\ta', '2019\t1', '2020\t2', '2021\t3')],
  ['CSV under aligned metadata', textOf('Station   7', 'Height   12', 'Depth     3', 'day,n', '1,5', '2,7')],
  ['a column of names', textOf('City name', 'New York', 'San Jose', 'Las Vegas')],
  ['a column of numbered labels', textOf('Product name', 'Item 1', 'Item 2', 'Item 3')],
  ['a column of months', textOf('Report month', 'Jan 2020', 'Feb 2020', 'Mar 2021')],
  ['a column of times', textOf('time', '2024-01-01 00:00', '2024-01-02 01:00', '2024-01-03 02:00')],
  ['a column of phone numbers', textOf('phone', '020 7946 0001', '021 7946 0002', '022 7946 0003')],
  ['a column of addresses', textOf('address', '10 High Street', '7 Mill Lane', '221 Baker Street')],
  [
    'prose',
    textOf(
      'The service is down.  We are sorry.',
      'It will be back by 10:00 on 3 March 2021.',
      'Call 555 0100 for help.  Thank you.',
    ),
  ],
  ['an error message', textOf('Error 503', 'Service Unavailable')],
  ['nothing', ''],
])('%s is not claimed', (_, text) => {
  expect(isAligned(text)).toBe(false);
});
