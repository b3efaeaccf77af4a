import type { DriverProfile, NodeProfile, Profile } from '../../shared/client/index.ts';
import { percentText } from '../core/format.ts';
import { href } from '../core/route.ts';
import type { Loaded } from '../core/use-loaded.ts';
import { Failure, Loading } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import type { Patch } from './model.ts';

/** PipeWire measures load against a cycle of sound, which means nothing for a camera's or a screen's graph. */
const loadOf = (driver: DriverProfile, { nodes }: Patch) =>
  nodes.find(({ serial }) => serial === driver.serial)?.medium === 'video' ? '' : percentText(driver.load.medium);

/** Returns a note for each node, by serial: a driver's load, and any node's xruns. */
export function loadNotes(profile: Profile | undefined, patch: Patch): Map<number | null, string> {
  const note = ({ serial, xruns }: NodeProfile, load?: string) =>
    [serial, [load, xruns > 0 && `${xruns} xruns`].filter(Boolean).join(' · ')] as const;
  return new Map(
    profile?.drivers.flatMap((driver) => [
      ...driver.followers.map((each) => note(each)),
      note(driver, loadOf(driver, patch)),
    ]),
  );
}

/** The profiler reports each `node.name`, which is for programs. The patch has the name for people. */
const named = (node: NodeProfile, { nodes }: Patch): NodeProfile => ({
  ...node,
  name: nodes.find(({ serial }) => serial === node.serial)?.name ?? node.name,
});

const Row = ({ node: { serial, name, busyUs, xruns }, load }: { node: NodeProfile; load?: string }) => (
  <tr class={load === undefined ? 'follower' : ''}>
    <td>{serial === null ? name : <a href={href('graph', serial)}>{name}</a>}</td>
    <td>{load}</td>
    <td>{busyUs ? `${Math.round(busyUs.mean)} µs` : '–'}</td>
    <td class={xruns > 0 ? 'failure' : ''}>{xruns}</td>
  </tr>
);

export function Profiler({ profile, patch }: { profile: Loaded<Profile>; patch: Patch }) {
  const drivers = profile.value?.drivers;
  return (
    <Panel title="Load">
      <Failure of={profile} />
      {!drivers && !profile.error && <Loading />}
      {drivers?.length === 0 && (
        <p class="muted">Nothing is running. Play or record something, and its load shows here.</p>
      )}
      {drivers && drivers.length > 0 && (
        <table class="facts figures">
          <thead>
            <tr>
              {['Node', 'Load', 'Busy', 'Xruns'].map((heading) => (
                <th key={heading}>{heading}</th>
              ))}
            </tr>
          </thead>
          {drivers.map((driver) => (
            <tbody key={driver.id}>
              <Row node={named(driver, patch)} load={loadOf(driver, patch)} />
              {driver.followers.map((follower) => (
                <Row key={follower.id} node={named(follower, patch)} />
              ))}
            </tbody>
          ))}
        </table>
      )}
    </Panel>
  );
}
