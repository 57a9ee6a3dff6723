// Takes in new readings: for each node that has any, its place in the fleet and one for each sensor.
export const takeReadings = (fleet) => async ({ body }) => {
  for (const [place, readings] of body) {
    fleet.sensorNodes[place].sensors.forEach((sensor, index) => (sensor.latest = readings[index]));
  }
  return "";
};
