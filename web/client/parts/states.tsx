import type { ComponentChildren, VNode } from 'preact';
import { type Loaded, reloadAll } from '../state/api.ts';
import type { Tone } from './card.tsx';
import { Icon } from './icon.tsx';

/** A message in which `this` is a command or a name. */
export function Message({ text }: { text: string }): VNode {
  return <>{text.split('`').map((part, place) => (place % 2 ? <code>{part}</code> : part))}</>;
}

export function Banner({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`banner ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name={tone === 'bad' || tone === 'warn' ? 'warning' : 'info'} />
      <div>{children}</div>
    </div>
  );
}

/** Stands where there is nothing to show. Its children say what to do about that. */
export function Empty({
  title,
  role,
  children,
}: {
  title: string;
  role?: 'alert';
  children?: ComponentChildren;
}): VNode {
  return (
    <div class="state" role={role}>
      <strong>{title}</strong>
      {children && <div class="muted">{children}</div>}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="state muted" role="status" aria-busy="true">
      <span class="spinner" />
      Loading…
    </div>
  );
}

export function Failure({ error }: { error: Error }): VNode {
  return (
    <div class="state" role="alert">
      <strong>This could not be shown</strong>
      <div class="muted">
        <Message text={error.message} />
      </div>
      <button onClick={reloadAll}>Try again</button>
    </div>
  );
}

/** Shows a request's progress or failure, and then whatever `children` makes of its data. */
export function Await<T>({ loaded, children }: { loaded: Loaded<T>; children: (data: T) => ComponentChildren }): VNode {
  // The same request would be refused again, so there is nothing to retry.
  if (loaded.error?.status === 400) {
    return (
      <Empty title="Change the filters" role="alert">
        <Message text={loaded.error.message} />
      </Empty>
    );
  }
  if (loaded.error) return <Failure error={loaded.error} />;
  if (loaded.data === undefined) return <Loading />;
  return (
    <div class="awaited" aria-busy={loaded.loading}>
      {children(loaded.data)}
    </div>
  );
}
