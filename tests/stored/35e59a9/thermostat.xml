<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="3" y="0" z="0"/>
		<B x="0" y="3" z="0"/>
		<C x="0" y="0" z="3"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
	</Particles>
	<Constraints/>
	<Forces>
		<Force cutoff="1.4" energy="((table0(pair)*((-0.06659463152038154)+(r^(-12.0))+((max(((-1.0)+r),0)^3.0)*(2.1148295144986036+((-3.374727948667985)*max(((-1.0)+r),0))))))+(table1(pair)*((-0.28459351849265924)+(r^(-6.0))+((max(((-1.0)+r),0)^3.0)*(5.929031635263737+((-8.893547452895607)*max(((-1.0)+r),0)))))))+q1*q2*(9.262363842933333*((-1.1904761904761902)+(r^(-1.0))+((max((0.0+r),0)^3.0)*(0.4338470081910316+((-0.18593443208187074)*max((0.0+r),0)))))); pair=type1*2+type2; galaforces_accelerated=1" forceGroup="1" method="2" name="LJCoulombShiftForce" switchingDistance="-1" type="CustomNonbondedForce" useLongRangeCorrection="0" useSwitchingFunction="0" version="3">
			<PerParticleParameters>
				<Parameter name="type"/>
				<Parameter name="q"/>
			</PerParticleParameters>
			<GlobalParameters/>
			<ComputedValues/>
			<EnergyParameterDerivatives/>
			<Particles>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="0" param2=".1"/>
				<Particle param1="1" param2="-.2"/>
				<Particle param1="0" param2=".1"/>
			</Particles>
			<Exclusions>
				<Exclusion p1="0" p2="1"/>
				<Exclusion p1="1" p2="2"/>
				<Exclusion p1="3" p2="4"/>
				<Exclusion p1="4" p2="5"/>
				<Exclusion p1="6" p2="7"/>
				<Exclusion p1="7" p2="8"/>
				<Exclusion p1="9" p2="10"/>
				<Exclusion p1="10" p2="11"/>
				<Exclusion p1="12" p2="13"/>
				<Exclusion p1="13" p2="14"/>
				<Exclusion p1="15" p2="16"/>
				<Exclusion p1="16" p2="17"/>
				<Exclusion p1="18" p2="19"/>
				<Exclusion p1="19" p2="20"/>
				<Exclusion p1="21" p2="22"/>
				<Exclusion p1="22" p2="23"/>
				<Exclusion p1="24" p2="25"/>
				<Exclusion p1="25" p2="26"/>
			</Exclusions>
			<Functions>
				<Function name="table0" type="Discrete1DFunction" version="1">
					<Values>
						<Value v=".27487790694400016"/>
						<Value v=".5497558138880003"/>
						<Value v=".5497558138880003"/>
						<Value v=".8246337208320005"/>
					</Values>
				</Function>
				<Function name="table1" type="Discrete1DFunction" version="1">
					<Values>
						<Value v="-1.0485760000000004"/>
						<Value v="-2.097152000000001"/>
						<Value v="-2.097152000000001"/>
						<Value v="-3.145728000000001"/>
					</Values>
				</Function>
			</Functions>
			<InteractionGroups/>
		</Force>
		<Force forceGroup="2" name="BondForceHarmonic" type="HarmonicBondForce" usesPeriodic="1" version="2">
			<Bonds>
				<Bond d=".9" k="100" p1="0" p2="1"/>
				<Bond d=".9" k="100" p1="1" p2="2"/>
				<Bond d=".9" k="100" p1="3" p2="4"/>
				<Bond d=".9" k="100" p1="4" p2="5"/>
				<Bond d=".9" k="100" p1="6" p2="7"/>
				<Bond d=".9" k="100" p1="7" p2="8"/>
				<Bond d=".9" k="100" p1="9" p2="10"/>
				<Bond d=".9" k="100" p1="10" p2="11"/>
				<Bond d=".9" k="100" p1="12" p2="13"/>
				<Bond d=".9" k="100" p1="13" p2="14"/>
				<Bond d=".9" k="100" p1="15" p2="16"/>
				<Bond d=".9" k="100" p1="16" p2="17"/>
				<Bond d=".9" k="100" p1="18" p2="19"/>
				<Bond d=".9" k="100" p1="19" p2="20"/>
				<Bond d=".9" k="100" p1="21" p2="22"/>
				<Bond d=".9" k="100" p1="22" p2="23"/>
				<Bond d=".9" k="100" p1="24" p2="25"/>
				<Bond d=".9" k="100" p1="25" p2="26"/>
			</Bonds>
		</Force>
		<Force energy="(c0*((c1+cos(theta))^2.0)); galaforces_accelerated=1" forceGroup="3" name="AngleForceHarmonicCos" type="CustomAngleForce" usesPeriodic="1" version="3">
			<PerAngleParameters>
				<Parameter name="c0"/>
				<Parameter name="c1"/>
			</PerAngleParameters>
			<GlobalParameters/>
			<EnergyParameterDerivatives/>
			<Angles>
				<Angle p1="0" p2="1" p3="2" param1="5" param2=".4999999999999998"/>
				<Angle p1="3" p2="4" p3="5" param1="5" param2=".4999999999999998"/>
				<Angle p1="6" p2="7" p3="8" param1="5" param2=".4999999999999998"/>
				<Angle p1="9" p2="10" p3="11" param1="5" param2=".4999999999999998"/>
				<Angle p1="12" p2="13" p3="14" param1="5" param2=".4999999999999998"/>
				<Angle p1="15" p2="16" p3="17" param1="5" param2=".4999999999999998"/>
				<Angle p1="18" p2="19" p3="20" param1="5" param2=".4999999999999998"/>
				<Angle p1="21" p2="22" p3="23" param1="5" param2=".4999999999999998"/>
				<Angle p1="24" p2="25" p3="26" param1="5" param2=".4999999999999998"/>
			</Angles>
		</Force>
		<Force cutoff="1.3" epsilon="1" forceGroup="4" name="CenterForce" periodic="1" type="GalaCenterForce" version="1">
			<TypePairs>
				<TypePair epsilon="2" type1="0" type2="0"/>
			</TypePairs>
			<Centers>
				<Center next="2" particle="1" previous="0" t="0"/>
				<Center next="5" particle="4" previous="3" t="0"/>
				<Center next="8" particle="7" previous="6" t="0"/>
				<Center next="11" particle="10" previous="9" t="0"/>
				<Center next="14" particle="13" previous="12" t="0"/>
				<Center next="17" particle="16" previous="15" t="0"/>
				<Center next="20" particle="19" previous="18" t="0"/>
				<Center next="23" particle="22" previous="21" t="0"/>
				<Center next="26" particle="25" previous="24" t="0"/>
			</Centers>
			<Exclusions>
				<Exclusion p1="0" p2="1"/>
				<Exclusion p1="1" p2="2"/>
				<Exclusion p1="3" p2="4"/>
				<Exclusion p1="4" p2="5"/>
				<Exclusion p1="6" p2="7"/>
				<Exclusion p1="7" p2="8"/>
				<Exclusion p1="9" p2="10"/>
				<Exclusion p1="10" p2="11"/>
				<Exclusion p1="12" p2="13"/>
				<Exclusion p1="13" p2="14"/>
				<Exclusion p1="15" p2="16"/>
				<Exclusion p1="16" p2="17"/>
				<Exclusion p1="18" p2="19"/>
				<Exclusion p1="19" p2="20"/>
				<Exclusion p1="21" p2="22"/>
				<Exclusion p1="22" p2="23"/>
				<Exclusion p1="24" p2="25"/>
				<Exclusion p1="25" p2="26"/>
			</Exclusions>
		</Force>
		<Force forceGroup="0" frequency="5" name="VRescaleThermostat" randomSeed="0" tau=".5" temperature="120" type="VRescaleThermostat" version="1">
			<Particles>
				<Particle index="0"/>
				<Particle index="1"/>
				<Particle index="2"/>
				<Particle index="3"/>
				<Particle index="4"/>
				<Particle index="5"/>
				<Particle index="6"/>
				<Particle index="7"/>
				<Particle index="8"/>
				<Particle index="9"/>
				<Particle index="10"/>
				<Particle index="11"/>
			</Particles>
		</Force>
	</Forces>
</System>
