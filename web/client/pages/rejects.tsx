import type { VNode } from 'preact';
import { plural, shorten } from '../../../core/util/text.ts';
import type { SourceInfo } from '../../api.ts';
import { type ListedVersion, REJECTS, versionLabel } from '../history/versions.tsx';
import { Card } from '../parts/card.tsx';
import { Select } from '../parts/fields.tsx';
import { RemoteTable } from '../parts/result-table.tsx';
import { Empty } from '../parts/states.tsx';
import { useApi } from '../state/api.ts';
import { useUrlState } from '../state/url.ts';

const LONGEST_SHOWN = 300;
const MOST_CHOICES = 500;

interface RejectsProps {
  source: string;
  /** A hash. Without one, the rejects are those of each file's latest version. */
  version?: string;
  selector?: VNode | false;
  /** What to add if there are none. */
  elsewhere?: string;
}

export function Rejects({ source, version, selector, elsewhere }: RejectsProps): VNode {
  const which = version ? 'this version' : 'the latest version';
  return (
    <Card
      title={`Rejected rows of ${source}`}
      description={`Those of ${which}. No result counts them. The file itself is kept whole.`}
    >
      {selector && <div class="filters roomy">{selector}</div>}
      <RemoteTable
        id={`${source}-rejects`}
        label={`Rejected rows of ${source}`}
        path={`/api/sources/${source}/rejects`}
        query={{ version }}
        pageSize={10}
        columns={[
          { name: 'file' },
          {
            name: 'line',
            label: 'Place',
            show: ({ place, line }) => place ?? (line == null ? 'whole file' : `line ${line}`),
          },
          { name: 'cause' },
          { name: 'text', show: ({ text }) => text && <code>{shorten(String(text), LONGEST_SHOWN)}</code> },
        ]}
        empty={<Empty title={`No row of ${which} was rejected`}>{elsewhere}</Empty>}
      />
    </Card>
  );
}

/** The rejects of any version, which the address names. */
export function SourceRejects({ source: { name } }: { source: SourceInfo }): VNode {
  const [given, choose] = useUrlState(REJECTS);
  const reply = useApi<ListedVersion[]>(`/api/sources/${name}/versions?rejects=true&limit=${MOST_CHOICES}`);
  // The same bytes have the same rejects, whenever they came.
  const versions = (reply.data ?? []).filter((each, at, all) => all.findIndex(({ hash }) => hash === each.hash) === at);
  const choices = versions.map((version) => ({
    value: version.hash,
    label: `${versionLabel(version)} · ${version.state === 'refused' ? 'refused' : `${version.rejected} rejected`}`,
  }));
  const value = choices.find((each) => given && each.value.startsWith(given.toLowerCase()))?.value ?? given;
  const selector = (choices.length > 0 || given !== undefined) && (
    <Select label="Version" none="The latest" value={value} onChange={choose} choices={choices} />
  );
  const others = `${plural(choices.length, 'other version has', 'other versions have')} rejected rows. Choose one above.`;
  return (
    <div id={REJECTS}>
      <Rejects source={name} version={given} selector={selector} elsewhere={choices.length ? others : undefined} />
    </div>
  );
}
