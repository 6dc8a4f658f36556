import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { ServiceError } from '../../core/util/errors.ts';

/**
 * A client for `channel_binding=require`. The driver binds the channel if the server offers that, but it also accepts
 * any weaker login, which someone in the middle could ask for. This one ends the connection before it answers them.
 */
export function bindingClient(address: string): typeof pg.Client {
  return class extends pg.Client {
    constructor(config?: string | pg.ClientConfig) {
      super(config);
      const { connection } = this;
      const emit = connection.emit.bind(connection);
      let [isProven, isRefused] = [false, false];

      function faultOf(event: string | symbol, message?: { mechanisms?: string[] }): string | undefined {
        if (event === 'readyForQuery') return isProven ? undefined : 'the server let the user in without it';
        if (event === 'authenticationCleartextPassword' || event === 'authenticationMD5Password')
          return 'the server asks for the password without SCRAM';
        if (event !== 'authenticationSASL') return undefined;
        if (!(connection.stream instanceof TLSSocket)) return 'the connection does not use TLS';
        return message?.mechanisms?.includes('SCRAM-SHA-256-PLUS') ? undefined : 'the server does not offer it';
      }

      connection.emit = (event: string | symbol, ...args: unknown[]): boolean => {
        if (isRefused && event !== 'end') return false;
        const fault = faultOf(event, args[0] as { mechanisms?: string[] } | undefined);
        if (fault) {
          isRefused = true;
          connection.stream.destroy();
          return emit(
            'error',
            new ServiceError(address, `channel_binding is required, but ${fault}`, { retryable: false }),
          );
        }
        // The driver checks the server's proof in this message, and emits an error if it is wrong.
        if (event === 'authenticationSASLFinal') isProven = true;
        if (event === 'error') isProven = false;
        return emit(event, ...args);
      };
    }
  };
}
