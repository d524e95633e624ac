import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { loadScenario } from '../../../lib/scenario/load.js';
import { log, refusal, save, sites } from '../inputs/scratch.js';

const MASTS = 'Mast,Face,Owner,x,y\n1,A,Red,0,500\n1,B,red,0,500\n2,A,Blue,900,500\n3,,Red,400,700\n';

test('a role that names several columns joins them, and half a name is none', async () => {
  expect((await sites(MASTS, { columns: { id: ['Mast', 2] } })).cellIds).toEqual([
    '1-A',
    '1-B',
    '2-A',
    'unnamed-1',
  ]);
  expect(await refusal(sites(MASTS, { columns: { id: ['Mast', 'Side'] } }))).toMatch(
    /columns.id names column "Side"/,
  );
});

test('a content keeps the parts that it has', async () => {
  const read = await log('user,film,cut\nu,a,long\nu,a,\nv,a,long\n', {
    columns: { content: ['film', 'cut'] },
  });
  expect(read.inputs.log.contentIds).toEqual(['a', 'a long']);
});

test('where keeps the rows that match under every heading, however few', async () => {
  const kept = async (where) => (await sites(MASTS, { where, columns: { id: ['Mast', 'Owner'] } })).cellIds;
  expect(await kept({ owner: 'blue' })).toEqual(['2-Blue']);
  expect(await kept({ Owner: ['RED', 'Green'], 1: 3 })).toEqual(['3-Red']);
  expect(await refusal(kept({ Owner: 'Green' }))).toMatch(/line 2: Owner is not Green \("Red"\)/);
  expect(await refusal(kept({ Colour: 'Red' }))).toMatch(/cells.where names column "Colour"/);
});

test('one accent among English sentences is still UTF-8', async () => {
  save('id,x,y\na,10,500\n', 'café.csv');
  const comment =
    '# the sites of the network that we are going to use in the morning for the testing of the station';
  const read = await loadScenario(save(`${comment}\ncells: { file: café.csv }\n`, 'english.yaml'));
  expect([read.cellIds, read.warnings]).toEqual([['a'], []]);
});

test('a code page that shows only far down a file stops the load at an id, and not at a note', async () => {
  const start = `id,x,y,note\n${Array.from({ length: 900 }, (_, i) => `s${i},${i},500,${'n'.repeat(80)}\n`).join('')}`;
  const ending = (row) => iconv.encode(start + row, 'windows-1252');
  expect((await sites(ending('last,1,2,café\n'))).cellIds).toHaveLength(901);
  expect(await refusal(sites(ending('café,1,2,n\n')))).toMatch(/line 902: .*cells.encoding/);
  expect((await sites(ending('café,1,2,n\n'), { encoding: 'windows-1252' })).cellIds).toContain('café');
});

test('a log that starts with a long hole of NULs is read', async () => {
  const read = await log(`${'\0'.repeat(200_000)}\nuser,url\nu,a\nu,b\n`);
  expect(read.inputs.log.contentIds).toEqual(['a', 'b']);
});
