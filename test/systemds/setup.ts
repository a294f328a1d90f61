export { provisionSystemds as setup } from '../../scripts/provision.js';
