import type { Courier, Parcel } from '../action';
import type { Body } from '../body';

/** What a webhook's body looks like. */
export interface Format {
  needs: Courier['needs'];
  /** Called anew for each attempt. */
  render(parcel: Parcel, secret: string): Body | Promise<Body>;
}
