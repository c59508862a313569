import { useEffect, useRef, useState } from "preact/hooks";

export interface Loaded<T> {
  value?: T;
  error?: unknown;
  loading: boolean;
  reload: () => void;
}

/**
 * Reads something again whenever an input changes, `after` milliseconds later, and then `every` so often while the
 * page is in view. A result is never shown beside other inputs than its own. With no `read`, nothing is read.
 */
export function useLoad<T>(
  read: (() => Promise<T>) | undefined | false,
  inputs: unknown[],
  { after = 0, every = 0 } = {},
): Loaded<T> {
  const key = JSON.stringify([!read, inputs], (_, part: unknown) => (typeof part === "bigint" ? `${part}` : part));
  const [result, setResult] = useState<{ key: string; value?: T; error?: unknown }>();
  const [round, setRound] = useState(0);
  useEffect(() => {
    if (!read) return;
    let stopped = false;
    const look = async (again: boolean) => {
      if (!(again && document.hidden)) {
        const found = await read().then(
          (value) => ({ value }),
          (error: unknown) => ({ error }),
        );
        if (stopped) return;
        setResult({ key, ...found });
      }
      if (every) timer = setTimeout(() => void look(true), every);
    };
    let timer = setTimeout(() => void look(false), after);
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [key, round]);
  const current = result?.key === key ? result : undefined;
  const reload = () => {
    if (current?.error) setResult(undefined);
    setRound((last) => last + 1);
  };
  return { value: current?.value, error: current?.error, loading: !!read && !current, reload };
}

/** Runs one thing at a time for a button, and keeps its failure. */
export function useAction() {
  const [state, setState] = useState<{ busy: boolean; error?: unknown }>({ busy: false });
  // State changes only at the next drawing, which a double click can beat.
  const running = useRef(false);
  const run = (work: () => Promise<unknown>) => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    void work()
      .then(
        () => setState({ busy: false }),
        (error: unknown) => setState({ busy: false, error }),
      )
      .finally(() => (running.current = false));
  };
  return { ...state, run, clear: () => setState({ busy: running.current }) };
}

/** A form's state. Faults of fields that are merely empty show only once it has been submitted. */
export function useForm(ready: (() => void) | undefined | false) {
  const [tried, setTried] = useState(false);
  const onSubmit = (event: Event) => {
    event.preventDefault();
    setTried(!ready);
    if (ready) return ready();
    const form = event.currentTarget as HTMLFormElement;
    setTimeout(() => form.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus());
  };
  return { tried, onSubmit };
}
