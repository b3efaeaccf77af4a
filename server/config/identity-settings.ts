// The config key `identity`, as the rest of the gateway gets it.
import type { Scope } from '../../shared/scopes.ts';

/** What a user, or each member of a group, may do. It names exactly one of the two. */
export interface Role {
  user: string | undefined;
  group: string | undefined;
  scopes: Scope[];
  sources: string[] | null;
}

/** How a proxy says who the user is. Header names are in lower case. */
export interface ProxySettings {
  header: string;
  groupsHeader: string | undefined;
  groupsSeparator: string;
  secret: string;
  /** How long a stream that goes past the proxy lasts without a renewal. */
  leaseMs: number;
}

export interface JwtSettings {
  jwksUrl: string;
  issuer: string;
  audience: string;
  /** The header, in lower case, in which a proxy adds the JWT. */
  header: string | undefined;
  userClaim: string;
  groupsClaim: string;
}

export interface IdentitySettings {
  proxy: ProxySettings | undefined;
  jwt: JwtSettings | undefined;
  roles: Role[];
}
